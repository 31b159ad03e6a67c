#include "text/report_page.hpp"

namespace troupe::text {
namespace {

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

std::string fill_report_page(std::string_view page, std::string_view title,
                             std::string_view warnings, const std::vector<std::string>& lines) {
  constexpr std::string_view marker = "@TRACE@";
  const std::size_t place = page.find(marker);
  std::string filled{page.substr(0, place)};
  append_inert(filled.append(R"({"title":)"), title);
  append_inert(filled.append(R"(,"warnings":)"), warnings);
  filled += R"(,"lines":[)";
  for (const std::string& line : lines)
    append_inert(filled.append(&line == lines.data() ? "" : ",\n"), line);
  return filled.append("]}").append(page.substr(place + marker.size()));
}

}  // namespace troupe::text
