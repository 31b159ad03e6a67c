#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace troupe::text {

// Puts a trace into the report's page. The title, the list of warnings and each line are JSON.
[[nodiscard]] std::string fill_report_page(std::string_view page, std::string_view title,
                                           std::string_view warnings,
                                           const std::vector<std::string>& lines);

}  // namespace troupe::text
