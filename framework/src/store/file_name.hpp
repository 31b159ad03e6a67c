#pragma once

#include <string>

#include "troupe/errors.hpp"

namespace troupe::detail {

// A store's files could be read, and do not hold what was written to them.
class StoreDamage : public StorageError {
 public:
  using StorageError::StorageError;
};

// The path of a store as the user gave it, and the errors that begin with it.
class FileName {
 public:
  // Throws StorageError if it cannot be a path.
  explicit FileName(std::string text);

  [[nodiscard]] const std::string& text() const noexcept { return text_; }

  // Each throws StorageError: "NAME: the file ...".
  [[noreturn]] void fail(const std::string& what) const;
  // The action is "opened" or the like, and `code` an errno.
  [[noreturn]] void fail_system(const std::string& action, int code) const;
  // These two throw StoreDamage.
  [[noreturn]] void fail_damaged(const std::string& how) const;
  [[noreturn]] void fail_unsound(const std::string& what) const;

 private:
  std::string text_;
};

[[nodiscard]] inline std::string log_of(const std::string& path) { return path + "-wal"; }
// SQLite keeps one only while it makes a new store.
[[nodiscard]] inline std::string rollback_journal_of(const std::string& path) {
  return path + "-journal";
}

// An errno in the words of someone who must put it right.
[[nodiscard]] std::string explain_errno(int code);

}  // namespace troupe::detail
