#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace cli {

using Json = nlohmann::ordered_json;

// One line. A file name need not be UTF-8, and that must not be an error.
[[nodiscard]] inline std::string dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

[[nodiscard]] inline Json text_or_null(const std::string& text) {
  return text.empty() ? Json{} : Json(text);
}

}  // namespace cli
