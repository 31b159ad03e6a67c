#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "store/locked_file.hpp"
#include "transaction/stable_storage.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace troupe::detail {

// The first two objects are the store's own.
inline constexpr std::uint64_t catalogue_object = 0;
inline constexpr std::uint64_t journal_object = 1;
// Only a store that has been given to a node of a cluster has this one.
inline constexpr std::uint64_t identity_object = prepared_object - 1;

// A store's file: one SQLite table of checksummed records. Not thread-safe. Every call may throw
// StorageError.
class RecordFile {
 public:
  // Checks the whole file before it changes anything.
  RecordFile(const std::string& path, OpenMode mode);

  [[nodiscard]] const LockedFile& file() const noexcept { return file_; }
  [[nodiscard]] int version() const noexcept { return version_; }

  // In the order of their keys' bytes.
  [[nodiscard]] std::vector<Record> read(std::uint64_t object);

  // One transaction, durable on return. After a failure the file must only be closed.
  void write(const Batch& batch);

 private:
  struct Close {
    void operator()(sqlite3* database) const noexcept;
    void operator()(sqlite3_stmt* statement) const noexcept;
  };
  using Statement = std::unique_ptr<sqlite3_stmt, Close>;

  void connect(OpenMode mode);
  void create();
  void verify();
  void checkpoint_on_close(bool allowed);
  [[nodiscard]] Record current_record(const Statement& rows) const;

  [[nodiscard]] Statement prepare(const char* sql) const;
  // Returns whether there is a row.
  // NOLINTNEXTLINE(modernize-use-nodiscard): most statements have none.
  bool step(const Statement& statement) const;
  void execute(const std::string& sql) const;
  [[nodiscard]] std::string ask(const char* sql) const;
  void check(int result) const;

  LockedFile file_;
  std::unique_ptr<sqlite3, Close> database_;
  int version_ = 0;
  Statement begin_;
  Statement put_;
  Statement erase_;
  Statement commit_;
};

}  // namespace troupe::detail
