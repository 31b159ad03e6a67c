#pragma once

#include <string>

#include "text.hpp"

namespace cli {

// The trace in Chrome's JSON format, with a thread for each player. Throws BadTrace.
[[nodiscard]] std::string chrome_trace(const TextFile& trace);

}  // namespace cli
