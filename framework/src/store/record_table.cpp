#include "store/record_table.hpp"

#include <algorithm>
#include <boost/crc.hpp>
#include <boost/endian/arithmetic.hpp>

namespace troupe::detail {
namespace {

std::uint32_t checksum_of(std::uint64_t object, std::string_view key, std::string_view value) {
  boost::crc_32_type crc;
  for (const boost::endian::big_uint64_t number : {object, std::uint64_t{key.size()}})
    crc.process_bytes(number.data(), sizeof number);
  for (const std::string_view bytes : {key, value}) crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

// A CRC is linear, so that of two records which have swapped their values could add up the same.
// This is the finaliser of SplitMix64.
std::uint64_t share_of(std::uint64_t checksum) {
  std::uint64_t bits = checksum + 0x9e3779b97f4a7c15;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31U);
}

// A row of up to about 1,000 bytes stays within its page.
bool is_small(std::string_view key, std::string_view value) {
  constexpr std::size_t largest_small = 900;
  return key.size() + value.size() <= largest_small;
}

// What the index of large records has of a key, which may itself be large.
std::string tag_of(std::string_view key) {
  constexpr std::size_t longest_kept = 64;
  std::string tag{key.substr(0, longest_kept)};
  if (key.size() > longest_kept) tag += std::to_string(checksum_of(0, key, {}));
  return tag;
}

}  // namespace

// The order of the tables gives the seal and the stamp their pages.
void create_tables(const SqliteFile& file, const Stamp& stamp) {
  file.execute("PRAGMA application_id = " + std::to_string(application_id));
  file.execute("PRAGMA user_version = " + std::to_string(format_version));
  file.execute(
      "CREATE TABLE seal (bytes BLOB NOT NULL);"
      "CREATE TABLE stamp (bytes BLOB NOT NULL);"
      "CREATE TABLE records (object INTEGER NOT NULL, key BLOB NOT NULL, value BLOB NOT NULL,"
      " checksum INTEGER NOT NULL, PRIMARY KEY (object, key)) WITHOUT ROWID;"
      "CREATE TABLE large_records (object INTEGER NOT NULL, tag BLOB NOT NULL,"
      " checksum INTEGER NOT NULL, key BLOB NOT NULL, value BLOB NOT NULL);"
      "CREATE INDEX places ON large_records (object, tag)");
  file.prepare("INSERT INTO seal VALUES (?)").bind(1, Seal::closed_at(stamp, 0).row()).run();
  file.prepare("INSERT INTO stamp VALUES (?)").bind(1, stamp.bytes()).run();
}

std::optional<Row> Row::current_in(const SqliteFile::Statement& rows) {
  if (!rows.is_number(0) || !rows.is_bytes(1)) return std::nullopt;
  const std::uint64_t checksum = rows.number(3);
  const Row row{rows.number(0), rows.bytes(1), rows.bytes(2), share_of(checksum)};
  return checksum == checksum_of(row.object, row.key, row.value) ? std::optional{row}
                                                                 : std::nullopt;
}

RecordReader::RecordReader(const SqliteFile& file, int version)
    : file_{file}, version_{version}, of_object_{select(" WHERE object = ?1")} {}

SqliteFile::Statement RecordReader::select(const std::string& condition) const {
  std::string query = Row::columns + (" FROM records" + condition);
  if (version_ > 1)
    query.append(" UNION ALL ").append(Row::columns).append(" FROM large_records" + condition);
  return file_.prepare(query);
}

std::vector<Record> RecordReader::read(std::uint64_t object) {
  of_object_.bind(1, object);
  std::vector<Record> records;
  try {
    while (of_object_.next_row()) records.push_back(current(of_object_).record());
  } catch (...) {
    of_object_.finish();
    throw;
  }
  // The small ones come in that order.
  if (!std::ranges::is_sorted(records, {}, &Record::key))
    std::ranges::sort(records, {}, &Record::key);
  return records;
}

void RecordReader::for_each(const std::optional<Stamp>& stamp,
                            const std::function<void(const Row&)>& visit) {
  SqliteFile::Statement rows = select("");
  std::uint64_t digest = 0;
  while (rows.next_row()) {
    const Row row = current(rows);
    digest += row.share;
    visit(row);
  }
  if (stamp && stamp->digest != digest) {
    file_.name().fail_damaged("its records are not those of write " +
                              std::to_string(stamp->writes) + ", but a mixture of old and new");
  }
}

Row RecordReader::current(SqliteFile::Statement& rows) const {
  const std::optional<Row> row = Row::current_in(rows);
  if (!row) file_.name().fail_damaged("a record does not match its checksum");
  return *row;
}

RecordWriter::RecordWriter(const SqliteFile& file, std::uint64_t digest)
    : file_{file},
      digest_{digest},
      update_small_{
          file.prepare("UPDATE records SET value = ?3, checksum = replacing(checksum, ?4) "
                       "WHERE object = ?1 AND key = ?2")},
      insert_small_{file.prepare("INSERT INTO records VALUES (?, ?, ?, ?)")},
      erase_small_{file.prepare(
          "DELETE FROM records WHERE object = ? AND key = ? AND replacing(checksum, 1)")},
      insert_large_{file.prepare("INSERT INTO large_records VALUES (?, ?, ?, ?, ?)")},
      erase_large_{
          file.prepare("DELETE FROM large_records INDEXED BY places "
                       "WHERE object = ? AND tag = ? AND iif(key = ?, replacing(checksum, 1), 0)")},
      stamp_{file.prepare("UPDATE stamp SET bytes = ? WHERE rowid = 1")} {}

void RecordWriter::insert(std::uint64_t object, std::string_view key, std::string_view value) {
  const std::uint64_t checksum = checksum_of(object, key, value);
  digest_ += share_of(checksum);
  if (is_small(key, value))
    return insert_small_.bind(1, object).bind(2, key).bind(3, value).bind(4, checksum).run();
  const std::string tag = tag_of(key);
  insert_large_.bind(1, object).bind(2, tag).bind(3, checksum).bind(4, key).bind(5, value).run();
}

void RecordWriter::apply(const Write& write) {
  const auto& [key, value] = write.record;
  if (value && is_small(key, *value) && overwrite_small(write.object, key, *value)) return;
  erase(write.object, key);
  if (value) insert(write.object, key, *value);
}

bool RecordWriter::overwrite_small(std::uint64_t object, std::string_view key,
                                   std::string_view value) {
  const std::uint64_t checksum = checksum_of(object, key, value);
  update_small_.bind(1, object).bind(2, key).bind(3, value).bind(4, checksum).run();
  const std::optional<std::uint64_t> old_checksum = file_.take_replaced();
  if (old_checksum) digest_ += share_of(checksum) - share_of(*old_checksum);
  return old_checksum.has_value();
}

void RecordWriter::erase(std::uint64_t object, std::string_view key) {
  const std::string tag = tag_of(key);
  erase_small_.bind(1, object).bind(2, key);
  erase_large_.bind(1, object).bind(2, tag).bind(3, key);
  for (SqliteFile::Statement* const erasure : {&erase_small_, &erase_large_}) {
    erasure->run();
    if (const std::optional<std::uint64_t> old_checksum = file_.take_replaced()) {
      digest_ -= share_of(*old_checksum);
      return;
    }
  }
}

Stamp RecordWriter::stamp(std::uint64_t opening, std::uint64_t writes) {
  const Stamp stamp{opening, writes, digest_};
  stamp_.bind(1, stamp.bytes()).run();
  return stamp;
}

}  // namespace troupe::detail
