#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "store/file_name.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace troupe::detail {

// A connection to one SQLite file, which the caller has locked. Not thread-safe. Every call may
// throw StorageError.
class SqliteFile {
  struct Close {
    void operator()(sqlite3* database) const noexcept;
    void operator()(sqlite3_stmt* statement) const noexcept;
  };

 public:
  enum class Use : std::uint8_t { write, read_with_log, read_without_log };

  class Statement {
   public:
    // Parameters count from 1. The bytes must last until the statement has been run.
    Statement& bind(int parameter, std::uint64_t number);
    Statement& bind(int parameter, std::string_view bytes);

    // Returns whether there is another row. After the last it is ready to be used again.
    [[nodiscard]] bool next_row();
    // Ignores any rows that are left.
    void finish();
    void run();

    // Columns count from 0. The bytes last until the next row.
    [[nodiscard]] std::uint64_t number(int column) const;
    [[nodiscard]] std::string_view bytes(int column) const;
    [[nodiscard]] bool is_number(int column) const;
    [[nodiscard]] bool is_bytes(int column) const;

   private:
    friend class SqliteFile;
    Statement(const SqliteFile& file, sqlite3_stmt* statement) noexcept
        : file_{&file}, statement_{statement} {}

    const SqliteFile* file_;
    std::unique_ptr<sqlite3_stmt, Close> statement_;
  };

  // Closing it leaves any log as it is.
  SqliteFile(FileName name, const std::string& path, Use use);
  ~SqliteFile() = default;
  SqliteFile(const SqliteFile&) = delete;
  SqliteFile& operator=(const SqliteFile&) = delete;

  [[nodiscard]] const FileName& name() const noexcept { return name_; }

  [[nodiscard]] Statement prepare(const std::string& sql) const;
  void execute(const std::string& sql) const;
  // The first column of the first row, or nothing.
  [[nodiscard]] std::string ask(const std::string& sql) const;

  // In a statement, `replacing(old, new)` is `new`. This gives the `old` of the latest, once. It
  // tells what a statement has overwritten or deleted, at less cost than a SELECT or RETURNING.
  [[nodiscard]] std::optional<std::uint64_t> take_replaced() const noexcept {
    return std::exchange(replaced_, std::nullopt);
  }

  void use_log() const;
  // Copies all that the log holds to the file, and syncs that.
  void checkpoint() const;
  void empty_log() const;
  // Whether a commit that finds the log long makes a checkpoint, as it does at first.
  void allow_checkpoints(bool allowed) const;
  // Whether closing makes a checkpoint and deletes the log.
  void remove_log_on_close(bool wanted) const;

  // For bytes of the file that SQLite itself never changes.
  void overwrite(std::uint64_t offset, std::string_view bytes) const;
  void sync() const;

 private:
  void check(int result) const;
  [[nodiscard]] int last_errno() const;

  FileName name_;
  mutable std::optional<std::uint64_t> replaced_;
  std::unique_ptr<sqlite3, Close> database_;
};

}  // namespace troupe::detail
