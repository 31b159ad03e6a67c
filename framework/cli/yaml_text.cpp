#include "yaml_text.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace cli {
namespace {

// Follows just enough of YAML, a byte at a time, to know what is in quotes or in a comment.
class YamlPlace {
 public:
  void pass(char letter) noexcept {
    if (quote_ != 0) {
      pass_quoted(letter);
    } else if (letter == '\n') {
      in_comment_ = false;
      last_mark_ = letter;
    } else if (!in_comment_ && !is_blank(letter)) {
      in_comment_ = letter == '#' && is_blank(previous_);
      if ((letter == '"' || letter == '\'') && may_open_quote(letter)) quote_ = letter;
      last_mark_ = letter;
    }
    previous_ = letter;
  }

  [[nodiscard]] bool is_in_quotes() const noexcept { return quote_ != 0; }
  [[nodiscard]] bool is_in_comment() const noexcept { return in_comment_; }

 private:
  static bool is_blank(char letter) noexcept {
    return letter == ' ' || letter == '\t' || letter == '\n';
  }

  // Inside a plain word it is an apostrophe. Two single quotes close a text and open it again.
  [[nodiscard]] bool may_open_quote(char letter) const noexcept {
    return std::string_view{"\n[{,:-?"}.find(last_mark_) != std::string_view::npos ||
           (has_just_closed_ && previous_ == letter);
  }

  void pass_quoted(char letter) noexcept {
    const bool was_escaped = std::exchange(is_escaped_, false);
    is_escaped_ = quote_ == '"' && letter == '\\' && !was_escaped;
    has_just_closed_ = letter == quote_ && !was_escaped;
    if (has_just_closed_) quote_ = 0;
  }

  char quote_ = 0;
  char previous_ = '\n';
  char last_mark_ = '\n';  // The latest that is not a space or a tab, nor in quotes.
  bool is_escaped_ = false;
  bool has_just_closed_ = false;
  bool in_comment_ = false;
};

void replace_no_break_spaces(std::string& text) {
  constexpr auto no_break_spaces = std::to_array<std::string_view>({"\u00a0", "\u2007", "\u202f"});
  std::string plain;
  plain.reserve(text.size());
  YamlPlace place;
  for (std::string_view rest = text; !rest.empty();) {
    const auto* const space = std::ranges::find_if(
        no_break_spaces, [&](std::string_view each) { return rest.starts_with(each); });
    const bool is_space = space != no_break_spaces.end() && !place.is_in_quotes();
    plain += is_space ? ' ' : rest.front();
    rest.remove_prefix(is_space ? space->size() : 1);
    place.pass(plain.back());
  }
  text = std::move(plain);
}

// A tab looks like indentation, and is behind many a baffling syntax error.
void reject_tabs_in_indentation(const TextFile& file) {
  const std::string_view text = file.text;
  for (std::size_t line = 0; line < text.size();
       line = std::min(text.find('\n', line), text.size()) + 1) {
    const std::size_t start = std::min(text.find_first_not_of(' ', line), text.size());
    const std::size_t content = std::min(text.find_first_not_of(" \t", start), text.size());
    const bool blank = content == text.size() || text[content] == '\n' || text[content] == '#';
    if (content > start && !blank)
      file.fail(start, "this is a tab; YAML must be indented with spaces");
  }
}

}  // namespace

bool clean_yaml_text(TextFile& file) {
  replace_no_break_spaces(file.text);
  YamlPlace place;
  std::size_t passed = 0;
  const bool has_replaced_bytes = file.require_utf8_outside([&](std::size_t offset) {
    while (passed < offset) place.pass(file.text[passed++]);
    return place.is_in_comment();
  });
  // A JSON document is YAML too, and may be indented with anything.
  if (!file.text.starts_with('{')) reject_tabs_in_indentation(file);
  return has_replaced_bytes;
}

}  // namespace cli
