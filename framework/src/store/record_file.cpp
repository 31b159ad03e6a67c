#include "store/record_file.hpp"

#include <sqlite3.h>

#include <boost/crc.hpp>
#include <boost/endian/arithmetic.hpp>
#include <system_error>

namespace troupe::detail {
namespace {

std::uint32_t checksum(std::uint64_t object, std::string_view key, std::string_view value) {
  boost::crc_32_type crc;
  for (const boost::endian::big_uint64_t number : {object, std::uint64_t{key.size()}}) {
    crc.process_bytes(number.data(), sizeof number);
  }
  for (const std::string_view bytes : {key, value}) crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

std::string column(sqlite3_stmt* row, int index) {
  const auto* const bytes = static_cast<const char*>(sqlite3_column_blob(row, index));
  return {bytes, bytes + sqlite3_column_bytes(row, index)};
}

std::string file_uri(std::string_view path) {
  std::string uri = "file://";
  for (const char letter : path) {
    if (letter == '%' || letter == '?' || letter == '#') {
      uri += {'%', static_cast<char>('0' + letter / 16), "0123456789abcdef"[letter % 16]};
    } else {
      uri += letter;
    }
  }
  return uri;
}

}  // namespace

void RecordFile::Close::operator()(sqlite3* database) const noexcept { sqlite3_close(database); }
void RecordFile::Close::operator()(sqlite3_stmt* statement) const noexcept {
  sqlite3_finalize(statement);
}

RecordFile::RecordFile(const std::string& path, OpenMode mode) : file_{path, mode} {
  connect(mode);
  if (file_.empty) create();
  // Without shared memory, so there is no third file.
  execute("PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL");
  // A crash during creation is rolled back to nothing.
  if (mode == OpenMode::write && ask("PRAGMA page_count") == "0") create();
  verify();
  if (mode == OpenMode::inspect) return;

  if (ask("PRAGMA journal_mode = WAL") != "wal") file_.fail("cannot be given a write-ahead log");
  checkpoint_on_close(true);
  begin_ = prepare("BEGIN IMMEDIATE");
  put_ = prepare(
      "INSERT INTO records VALUES (?1, ?2, ?3, ?4) "
      "ON CONFLICT DO UPDATE SET value = ?3, checksum = ?4");
  erase_ = prepare("DELETE FROM records WHERE object = ?1 AND key = ?2");
  commit_ = prepare("COMMIT");
}

void RecordFile::connect(OpenMode mode) {
  const bool writing = mode == OpenMode::write;
  // Otherwise even a reader would make a log.
  const std::string uri = file_uri(file_.path) + (writing || file_.had_log ? "" : "?immutable=1");
  const int flags = (writing ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY) | SQLITE_OPEN_URI |
                    SQLITE_OPEN_NOMUTEX;
  sqlite3* database = nullptr;
  // This file system layer takes no locks, since LockedFile has.
  const int result = sqlite3_open_v2(uri.c_str(), &database, flags, "unix-none");
  database_.reset(database);
  check(result);
  check(sqlite3_db_config(database, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr));
  checkpoint_on_close(!file_.had_log);
}

// Before the file has a log, so that its own header says what it is from the first.
void RecordFile::create() {
  execute(
      "PRAGMA synchronous = EXTRA; BEGIN; PRAGMA application_id = " +
      std::to_string(LockedFile::application_id) +
      "; PRAGMA user_version = " + std::to_string(LockedFile::format_version) +
      "; CREATE TABLE records (object INTEGER NOT NULL, key BLOB NOT NULL, value BLOB NOT NULL, "
      "checksum INTEGER NOT NULL, PRIMARY KEY (object, key)) WITHOUT ROWID; COMMIT; PRAGMA "
      "synchronous = FULL");
}

void RecordFile::verify() {
  const std::int64_t version = std::stoll(ask("PRAGMA user_version"));
  file_.require_known(version);
  version_ = static_cast<int>(version);
  if (const std::string verdict = ask("PRAGMA integrity_check(1)"); verdict != "ok") {
    file_.fail_damaged(verdict.substr(verdict.rfind('\n') + 1));
  }
  const Statement rows = prepare("SELECT object, key, value, checksum FROM records");
  while (step(rows)) static_cast<void>(current_record(rows));
}

void RecordFile::checkpoint_on_close(bool allowed) {
  check(sqlite3_db_config(database_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, allowed ? 0 : 1,
                          nullptr));
}

std::vector<Record> RecordFile::read(std::uint64_t object) {
  const Statement rows =
      prepare("SELECT object, key, value, checksum FROM records WHERE object = ? ORDER BY key");
  check(sqlite3_bind_int64(rows.get(), 1, static_cast<std::int64_t>(object)));
  std::vector<Record> records;
  while (step(rows)) records.push_back(current_record(rows));
  return records;
}

Record RecordFile::current_record(const Statement& rows) const {
  sqlite3_stmt* const row = rows.get();
  const bool typed =
      sqlite3_column_type(row, 0) == SQLITE_INTEGER && sqlite3_column_type(row, 1) == SQLITE_BLOB;
  std::string key = column(row, 1);
  std::string value = column(row, 2);
  const auto object = static_cast<std::uint64_t>(sqlite3_column_int64(row, 0));
  if (!typed || sqlite3_column_int64(row, 3) != checksum(object, key, value)) {
    file_.fail_damaged("a record does not match its checksum");
  }
  return {std::move(key), std::move(value)};
}

void RecordFile::write(const Batch& batch) try {
  step(begin_);
  for (const auto& [object, record, version] : batch) {
    const Statement& statement = record.value ? put_ : erase_;
    check(sqlite3_bind_int64(statement.get(), 1, static_cast<std::int64_t>(object)));
    check(sqlite3_bind_blob64(statement.get(), 2, record.key.data(), record.key.size(),
                              SQLITE_STATIC));
    if (record.value) {
      check(sqlite3_bind_blob64(statement.get(), 3, record.value->data(), record.value->size(),
                                SQLITE_STATIC));
      check(sqlite3_bind_int64(statement.get(), 4, checksum(object, record.key, *record.value)));
    }
    step(statement);
  }
  step(commit_);
} catch (...) {
  // After a failed sync, what the kernel holds may not be what is on the disk.
  checkpoint_on_close(false);
  throw;
}

RecordFile::Statement RecordFile::prepare(const char* sql) const {
  sqlite3_stmt* statement = nullptr;
  check(sqlite3_prepare_v2(database_.get(), sql, -1, &statement, nullptr));
  return Statement{statement};
}

bool RecordFile::step(const Statement& statement) const {
  if (sqlite3_step(statement.get()) == SQLITE_ROW) return true;
  check(sqlite3_reset(statement.get()));  // Which repeats the error of the step.
  return false;
}

void RecordFile::execute(const std::string& sql) const {
  check(sqlite3_exec(database_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

std::string RecordFile::ask(const char* sql) const {
  const Statement statement = prepare(sql);
  std::string answer = step(statement) ? column(statement.get(), 0) : "";
  check(sqlite3_reset(statement.get()));
  return answer;
}

void RecordFile::check(int result) const {
  if (result == SQLITE_OK) return;
  std::string why = sqlite3_errmsg(database_.get());
  // The statements are fixed, so a plain error means that the table is not as it should be.
  if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR)
    file_.fail_damaged(why);
  const int code = sqlite3_system_errno(database_.get());
  if (code != 0 && (result == SQLITE_IOERR || result == SQLITE_CANTOPEN)) {
    why += " (" + std::generic_category().message(code) + ")";
  }
  file_.fail("cannot be used: " + why);
}

}  // namespace troupe::detail
