#pragma once

#include <string_view>

namespace troupe::detail {

// Whether an object of that stored type is a single record.
[[nodiscard]] inline bool has_one_value(std::string_view type) {
  return type == "counter" || type.starts_with("atomic<") || type.starts_with("recoverable<");
}

}  // namespace troupe::detail
