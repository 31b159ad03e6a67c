#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>

#include "store/plain_file.hpp"

namespace troupe::detail {

// The records that can still be read from a file that may be damaged, and has no log.
struct ReadableRecords {
  [[nodiscard]] static ReadableRecords in(const PlainFile& file, int version);

  std::map<std::uint64_t, std::map<std::string, std::string>> objects;  // Values by key.
  std::uint64_t digest = 0;
  std::map<std::uint64_t, std::size_t> lost;  // By object: how many more it is known to have had.
  std::set<std::uint64_t> on_damaged_pages;   // Objects that may have had more than that.
  bool has_gaps = false;                      // Some pages could not be read.
};

}  // namespace troupe::detail
