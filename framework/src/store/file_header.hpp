#pragma once

#include <cstdint>
#include <string>

#include "store/plain_file.hpp"

namespace troupe::detail {

// What a file's first bytes say of it. They are read without SQLite, which may change a file merely
// by opening it.
struct FileHeader {
  // Throws StorageError unless it begins like a store whose format is known.
  [[nodiscard]] static FileHeader of(const PlainFile& file);
  // Makes a first page say that its file has so many.
  static void set_page_count(std::string& first_page, std::uint32_t pages);

  int version = 0;
  std::uint32_t page_size = 0;
};

// Throws StorageError for a version that this library cannot read.
void require_known_version(const FileName& name, std::int64_t version);

// Throws StorageError if the store's log is all that is left of it. SQLite would delete the log.
void refuse_orphan_log(const FileName& name);

}  // namespace troupe::detail
