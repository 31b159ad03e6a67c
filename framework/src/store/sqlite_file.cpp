#include "store/sqlite_file.hpp"

#include <sqlite3.h>

#include "text/standard_streams.hpp"

namespace troupe::detail {
namespace {

constexpr int oldest_sqlite = 3'035'000;
static_assert(SQLITE_VERSION_NUMBER >= oldest_sqlite, "Troupe needs SQLite 3.35 or later");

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

void note_replaced(sqlite3_context* call, int /*count*/, sqlite3_value** arguments) {
  *static_cast<std::optional<std::uint64_t>*>(sqlite3_user_data(call)) =
      static_cast<std::uint64_t>(sqlite3_value_int64(arguments[0]));
  sqlite3_result_value(call, arguments[1]);
}

// Null unless it is open.
sqlite3_file* file_of(sqlite3* database, int which) {
  sqlite3_file* file = nullptr;
  sqlite3_file_control(database, "main", which, static_cast<void*>(&file));
  return file != nullptr && file->pMethods != nullptr ? file : nullptr;
}

}  // namespace

void SqliteFile::Close::operator()(sqlite3* database) const noexcept { sqlite3_close(database); }
void SqliteFile::Close::operator()(sqlite3_stmt* statement) const noexcept {
  sqlite3_finalize(statement);
}

SqliteFile::Statement& SqliteFile::Statement::bind(int parameter, std::uint64_t number) {
  file_->check(sqlite3_bind_int64(statement_.get(), parameter, static_cast<std::int64_t>(number)));
  return *this;
}

SqliteFile::Statement& SqliteFile::Statement::bind(int parameter, std::string_view bytes) {
  const char* const start = bytes.empty() ? "" : bytes.data();  // Null would be SQL's NULL.
  file_->check(
      sqlite3_bind_blob64(statement_.get(), parameter, start, bytes.size(), SQLITE_STATIC));
  return *this;
}

bool SqliteFile::Statement::next_row() {
  if (sqlite3_step(statement_.get()) == SQLITE_ROW) return true;
  finish();
  return false;
}

// Resetting repeats the error of the last step.
void SqliteFile::Statement::finish() { file_->check(sqlite3_reset(statement_.get())); }

void SqliteFile::Statement::run() {
  if (next_row()) finish();
}

std::uint64_t SqliteFile::Statement::number(int column) const {
  return static_cast<std::uint64_t>(sqlite3_column_int64(statement_.get(), column));
}

std::string_view SqliteFile::Statement::bytes(int column) const {
  const auto* const start = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
  return {start, static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

bool SqliteFile::Statement::is_number(int column) const {
  return sqlite3_column_type(statement_.get(), column) == SQLITE_INTEGER;
}

bool SqliteFile::Statement::is_bytes(int column) const {
  return sqlite3_column_type(statement_.get(), column) == SQLITE_BLOB;
}

SqliteFile::SqliteFile(FileName name, const std::string& path, Use use) : name_{std::move(name)} {
  text::reserve_standard_descriptors();
  // Otherwise even a reader would make a log.
  const std::string uri = file_uri(path) + (use == Use::read_without_log ? "?immutable=1" : "");
  const int flags = (use == Use::write ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY) |
                    SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX;
  sqlite3* database = nullptr;
  // This file system layer takes no locks.
  const int result = sqlite3_open_v2(uri.c_str(), &database, flags, "unix-none");
  database_.reset(database);
  check(result);
  check(sqlite3_db_config(database, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr));
  check(sqlite3_create_function(database, "replacing", 2, SQLITE_UTF8 | SQLITE_DIRECTONLY,
                                &replaced_, note_replaced, nullptr, nullptr));
  remove_log_on_close(false);
  // Without shared memory, so there is no third file.
  execute("PRAGMA locking_mode = EXCLUSIVE");
}

SqliteFile::Statement SqliteFile::prepare(const std::string& sql) const {
  sqlite3_stmt* statement = nullptr;
  check(sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &statement, nullptr));
  return {*this, statement};
}

void SqliteFile::execute(const std::string& sql) const {
  check(sqlite3_exec(database_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

std::string SqliteFile::ask(const std::string& sql) const {
  Statement statement = prepare(sql);
  if (!statement.next_row()) return {};
  std::string answer{statement.bytes(0)};
  statement.finish();
  return answer;
}

void SqliteFile::use_log() const {
  if (ask("PRAGMA journal_mode = WAL") != "wal") name_.fail("cannot be given a write-ahead log");
}

void SqliteFile::checkpoint() const {
  check(
      sqlite3_wal_checkpoint_v2(database_.get(), "main", SQLITE_CHECKPOINT_FULL, nullptr, nullptr));
}

void SqliteFile::empty_log() const {
  check(sqlite3_wal_checkpoint_v2(database_.get(), "main", SQLITE_CHECKPOINT_TRUNCATE, nullptr,
                                  nullptr));
}

void SqliteFile::allow_checkpoints(bool allowed) const {
  constexpr int frames_in_a_long_log = 1000;
  check(sqlite3_wal_autocheckpoint(database_.get(), allowed ? frames_in_a_long_log : 0));
}

void SqliteFile::remove_log_on_close(bool wanted) const {
  check(sqlite3_db_config(database_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, wanted ? 0 : 1,
                          nullptr));
}

void SqliteFile::overwrite(std::uint64_t offset, std::string_view bytes) const {
  sqlite3_file* const file = file_of(database_.get(), SQLITE_FCNTL_FILE_POINTER);
  check(file->pMethods->xWrite(file, bytes.data(), static_cast<int>(bytes.size()),
                               static_cast<std::int64_t>(offset)));
}

void SqliteFile::sync() const {
  sqlite3_file* const file = file_of(database_.get(), SQLITE_FCNTL_FILE_POINTER);
  check(file->pMethods->xSync(file, SQLITE_SYNC_NORMAL));
}

// The connection does not learn it when a commit fails, but the file that failed does.
int SqliteFile::last_errno() const {
  for (const int which : {SQLITE_FCNTL_JOURNAL_POINTER, SQLITE_FCNTL_FILE_POINTER}) {
    int code = 0;
    if (sqlite3_file* const file = file_of(database_.get(), which))
      file->pMethods->xFileControl(file, SQLITE_FCNTL_LAST_ERRNO, &code);
    if (code != 0) return code;
  }
  return sqlite3_system_errno(database_.get());
}

void SqliteFile::check(int result) const {
  if (result == SQLITE_OK) return;
  constexpr int primary_part = 0xff;
  const int kind = result & primary_part;
  const bool has_message = sqlite3_errcode(database_.get()) == kind;
  const std::string why = has_message ? sqlite3_errmsg(database_.get()) : sqlite3_errstr(kind);
  // The statements are fixed, so a plain error means that the tables are not as they should be.
  if (kind == SQLITE_CORRUPT || kind == SQLITE_NOTADB || kind == SQLITE_ERROR)
    name_.fail_damaged(why);
  if (kind == SQLITE_FULL) name_.fail_system("written", ENOSPC);
  int code = 0;
  if (kind == SQLITE_IOERR) code = last_errno();
  if (kind == SQLITE_CANTOPEN) code = sqlite3_system_errno(database_.get());
  if (code != 0) name_.fail_system("used", code);
  name_.fail("cannot be used: " + why);
}

}  // namespace troupe::detail
