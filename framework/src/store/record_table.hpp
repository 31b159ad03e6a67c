#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "store/seal.hpp"
#include "store/sqlite_file.hpp"
#include "transaction/stable_storage.hpp"

// The tables of a store, and the checksummed records in them. Every call may throw StorageError.
//
// Small records lie packed in the order of their keys, so that a commit writes few pages. SQLite
// reads the whole of each such row that a search passes, so large ones have a table of their own.
namespace troupe::detail {

inline constexpr std::int32_t application_id = 0x54727065;  // "Trpe"
inline constexpr int format_version = 2;

// The first two objects are the store's own.
inline constexpr std::uint64_t catalogue_object = 0;
inline constexpr std::uint64_t journal_object = 1;
// Only a store that has been given to a node of a cluster has this one.
inline constexpr std::uint64_t identity_object = prepared_object - 1;

// Makes an empty file a store with no records, within the caller's transaction.
void create_tables(const SqliteFile& file, const Stamp& stamp);

// A record as a query returns it. Its bytes last until the next row.
struct Row {
  // What a query must begin with.
  static constexpr auto columns = "SELECT object, key, value, checksum";
  // Nothing unless it matches its checksum.
  [[nodiscard]] static std::optional<Row> current_in(const SqliteFile::Statement& rows);

  [[nodiscard]] Record record() const { return {std::string{key}, std::string{value}}; }

  std::uint64_t object = 0;
  std::string_view key;
  std::string_view value;
  std::uint64_t share = 0;  // The digest of some records is the sum of their shares.
};

class RecordReader {
 public:
  explicit RecordReader(const SqliteFile& file, int version = format_version);

  // In the order of their keys' bytes.
  [[nodiscard]] std::vector<Record> read(std::uint64_t object);
  // Visits them all, and checks that they are the ones that `stamp` stands for, if there is one.
  void for_each(const std::optional<Stamp>& stamp, const std::function<void(const Row&)>& visit);

 private:
  [[nodiscard]] Row current(SqliteFile::Statement& rows) const;

  [[nodiscard]] SqliteFile::Statement select(const std::string& condition) const;

  const SqliteFile& file_;
  int version_;
  SqliteFile::Statement of_object_;
};

// Changes records within the caller's transaction, and keeps their digest.
class RecordWriter {
 public:
  RecordWriter(const SqliteFile& file, std::uint64_t digest);

  // There must be none with that key.
  void insert(std::uint64_t object, std::string_view key, std::string_view value);
  void apply(const Write& write);
  // Every transaction ends with this.
  Stamp stamp(std::uint64_t opening, std::uint64_t writes);

 private:
  // Returns false, and changes nothing, unless the old record is small too.
  [[nodiscard]] bool overwrite_small(std::uint64_t object, std::string_view key,
                                     std::string_view value);
  void erase(std::uint64_t object, std::string_view key);

  const SqliteFile& file_;
  std::uint64_t digest_;
  SqliteFile::Statement update_small_;
  SqliteFile::Statement insert_small_;
  SqliteFile::Statement erase_small_;
  SqliteFile::Statement insert_large_;
  SqliteFile::Statement erase_large_;
  SqliteFile::Statement stamp_;
};

}  // namespace troupe::detail
