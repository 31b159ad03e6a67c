#include "html_report.hpp"

#include <filesystem>
#include <ranges>

#include "json.hpp"
#include "text/report_page.hpp"

namespace cli {
namespace {

constexpr std::string_view page_template =
#include "report_page.inc"
    ;

}  // namespace

std::vector<std::string> trace_warnings(const troupe::testing::TraceInfo& info) {
  std::vector<std::string> warnings;
  if (info.cut_off)
    warnings.emplace_back("the trace is cut off, and has been read up to its last whole line");
  return warnings;
}

std::string html_report(const TextFile& trace) {
  const auto info =
      troupe::testing::read_trace(trace.text, trace.name, [](const auto&, const auto&) {});
  std::vector<std::string> lines;
  for (const auto piece : std::views::split(trace.text, '\n')) {
    // Whatever is not JSON is a blank line or a cut-off end, since the trace has been read.
    const Json line = Json::parse(piece.begin(), piece.end(), nullptr, false);
    if (!line.is_discarded()) lines.push_back(dump(line));
  }
  return fill_report_page(page_template,
                          dump(std::filesystem::path{trace.name}.filename().string()),
                          dump(trace_warnings(info)), lines);
}

}  // namespace cli
