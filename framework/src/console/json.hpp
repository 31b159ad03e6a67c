#pragma once

#include <chrono>
#include <nlohmann/json.hpp>
#include <string>

namespace troupe::detail {

using Json = nlohmann::ordered_json;

// A name need not be UTF-8, and that must not be an error.
[[nodiscard]] inline std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

[[nodiscard]] inline double seconds_in(std::chrono::nanoseconds time) {
  return std::chrono::duration<double>{time}.count();
}

}  // namespace troupe::detail
