#pragma once

#include <string>
#include <troupe/testing/read_trace.hpp>
#include <vector>

#include "text.hpp"

namespace cli {

// What a reader of the trace should know about it.
[[nodiscard]] std::vector<std::string> trace_warnings(const troupe::testing::TraceInfo& info);

// One self-contained page. Throws BadTrace.
[[nodiscard]] std::string html_report(const TextFile& trace);

}  // namespace cli
