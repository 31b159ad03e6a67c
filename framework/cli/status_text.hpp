#pragma once

#include <string>

#include "json.hpp"

namespace cli {

// A console's state, for a terminal. Throws Json::exception if it lacks something.
[[nodiscard]] std::string status_text(const Json& state);

}  // namespace cli
