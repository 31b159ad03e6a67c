#include "text/wording.hpp"

#include <algorithm>
#include <cctype>
#include <iomanip>
#include <numeric>
#include <sstream>

namespace troupe::text {
namespace {

constexpr std::size_t longest_quotation = 80;

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xc0U) == 0x80; }

// Edit distance, ignoring letter case, and counting two swapped letters as one slip.
std::size_t distance(std::string_view left, std::string_view right) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return std::tolower(static_cast<unsigned char>(left[i - 1])) ==
           std::tolower(static_cast<unsigned char>(right[j - 1]));
  };
  std::vector<std::size_t> older(right.size() + 1);
  std::vector<std::size_t> old(right.size() + 1);
  std::vector<std::size_t> row(right.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= left.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= right.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j))
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string printable(std::string_view text) {
  std::string shown;
  for (std::size_t i = 0; i < text.size(); ++i) {
    auto code = static_cast<unsigned char>(text[i]);
    const auto next = static_cast<unsigned char>(i + 1 < text.size() ? text[i + 1] : 0);
    // The second range is the C1 controls and the no-break space, which looks like a plain one.
    const bool wide = code == 0xc2 && next >= 0x80 && next <= 0xa0;
    if (wide) code = static_cast<unsigned char>(text[++i]);
    if (wide || code < 0x20 || code == 0x7f) {
      shown +=
          (std::ostringstream{} << "\\u" << std::hex << std::setw(4) << std::setfill('0') << +code)
              .str();
    } else {
      shown += text[i];
    }
  }
  return shown;
}

std::string in_quotes(std::string_view text) {
  std::size_t length = std::min(text.size(), longest_quotation);
  while (length > 0 && length < text.size() && continues_character(text[length])) --length;
  return '"' + printable(text.substr(0, length)) + (length < text.size() ? "...\"" : "\"");
}

std::string suggest(std::string_view word, const std::vector<std::string>& known) {
  if (known.empty()) return "none has been declared";
  word = word.substr(0, longest_quotation);
  const std::string* nearest = nullptr;
  std::size_t least = 2 + word.size() / 4;
  for (const std::string& candidate : known) {
    const bool extends =
        word.size() >= 3 && (candidate.starts_with(word) || word.starts_with(candidate));
    const std::size_t apart = extends && candidate.size() >= 3 ? 1 : distance(word, candidate);
    if (apart >= least) continue;
    least = apart;
    nearest = &candidate;
  }
  if (nearest != nullptr) return "did you mean " + in_quotes(*nearest) + "?";
  std::vector<std::string> some;
  for (std::size_t i = 0; i < known.size() && i < 12; ++i) some.push_back(in_quotes(known[i]));
  return "expected one of " + joined(some) + (some.size() < known.size() ? ", ..." : "");
}

std::string joined(const std::vector<std::string>& items, std::string_view separator) {
  std::string text;
  for (const std::string& item : items)
    text.append(&item == items.data() ? "" : separator).append(item);
  return text;
}

std::string counted(std::size_t count, const std::string& noun) {
  return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

std::string time_text(std::chrono::nanoseconds time) {
  const double seconds = std::chrono::duration<double>{time}.count();
  const bool short_time = seconds < 1;
  return (std::ostringstream{} << std::setprecision(10) << (short_time ? seconds * 1000 : seconds)
                               << (short_time ? " ms" : " s"))
      .str();
}

std::size_t width_of(std::string_view text) {
  return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, continues_character));
}

std::string table(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], width_of(printable(row[i])));
  }
  std::string text;
  for (const auto& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = printable(row[i]);
      text += cell;
      if (i + 1 < row.size()) text.append(widths[i] - width_of(cell) + 2, ' ');
    }
    text += '\n';
  }
  return text;
}

}  // namespace troupe::text
