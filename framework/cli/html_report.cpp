#include "html_report.hpp"

#include <filesystem>
#include <ranges>

#include "json.hpp"

namespace cli {
namespace {

constexpr std::string_view page_template =
#include "report_page.inc"
    ;

// Nothing in the data can then end its script element, or begin a comment.
void append_inert(std::string& page, std::string_view json) {
  for (const char letter : json) {
    if (letter == '<') {
      page += "\\u003c";
    } else {
      page += letter;
    }
  }
}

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
  constexpr std::string_view marker = "@TRACE@";
  const std::size_t at = page_template.find(marker);
  std::string page{page_template.substr(0, at)};
  append_inert(page, R"({"title":)" + dump(std::filesystem::path{trace.name}.filename().string()) +
                         R"(,"warnings":)" + dump(trace_warnings(info)) + R"(,"lines":[)");
  for (const auto piece : std::views::split(trace.text, '\n')) {
    // Whatever is not JSON is a blank line or a cut-off end, since the trace has been read.
    const Json line = Json::parse(piece.begin(), piece.end(), nullptr, false);
    if (line.is_discarded()) continue;
    if (page.back() != '[') page += ",\n";
    append_inert(page, dump(line));
  }
  return page.append("]}").append(page_template.substr(at + marker.size()));
}

}  // namespace cli
