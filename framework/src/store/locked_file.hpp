#pragma once

#include <cstdint>
#include <string>

namespace troupe::detail {

enum class OpenMode : std::uint8_t { write, inspect };

// Keeps everyone else out of a store's file, and looks at it before SQLite does, since even opening
// a file with SQLite may change it.
class LockedFile {
 public:
  static constexpr std::int32_t application_id = 0x54727065;  // "Trpe"
  static constexpr int format_version = 1;

  // Throws StorageError unless the file is new or begins like a store.
  LockedFile(std::string its_name, OpenMode mode);
  ~LockedFile();
  LockedFile(const LockedFile&) = delete;
  LockedFile& operator=(const LockedFile&) = delete;

  // Throws StorageError, naming the file.
  [[noreturn]] void fail(const std::string& what) const;
  [[noreturn]] void fail_damaged(const std::string& how) const;
  void require_known(std::int64_t version) const;

  const std::string name;  // As the user gave it.
  std::string path;        // Absolute, with no links.
  bool empty = false;
  bool had_log = false;  // A write-ahead log was left by a crash.

 private:
  void open(OpenMode mode);
  void check_header() const;
  [[noreturn]] void fail_system(const std::string& action) const;

  int descriptor_ = -1;
};

}  // namespace troupe::detail
