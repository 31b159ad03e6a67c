#include "synchronizer/tokens.hpp"

#include <algorithm>
#include <array>

#include "text/wording.hpp"

namespace troupe::sysl::detail {
namespace {

using Spelling = std::pair<std::string_view, std::string_view>;

// The longer of two that start alike comes first.
constexpr auto signs = std::to_array<Spelling>(
    {{"<-", "<-"}, {"<=", "<="}, {">=", ">="}, {"<>", "<>"}, {"!=", "<>"}, {"=>", "=>"},
     {"==", "="},  {":=", "<-"}, {"←", "<-"},  {"≤", "<="},  {"⩽", "<="},  {"≥", ">="},
     {"⩾", ">="},  {"≠", "<>"},  {"⇒", "=>"},  {"∧", "and"}, {"∨", "or"},  {"¬", "not"},
     {"∈", "in"},  {"×", "*"},   {"−", "-"},   {"–", "-"},   {"‑", "-"}});
constexpr std::string_view single_signs = "+-*/=<>()[]{},;:.|";
constexpr auto spaces = std::to_array<std::string_view>(
    {" ", "\n", "\t", "\r", "\f", "\u00a0", "\u2007", "\u2009", "\u202f", "\u3000", "\ufeff"});
constexpr auto reserved = std::to_array<std::string_view>(
    {"after",    "always", "and",     "at",         "during", "each", "else",       "exclusion",
     "fairness", "false",  "follows", "for",        "if",     "in",   "interclass", "intraclass",
     "is",       "mod",    "not",     "operations", "or",     "then", "true",       "when"});

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
bool is_word_letter(char letter) {
  return is_digit(letter) || letter == '_' || (letter >= 'a' && letter <= 'z') ||
         (letter >= 'A' && letter <= 'Z');
}

}  // namespace

std::size_t length_of_comment(std::string_view text, std::size_t offset) noexcept {
  const std::string_view rest = text.substr(offset);
  if (rest.starts_with("--") || rest.starts_with("//") || rest.starts_with('#'))
    return std::min(rest.find('\n'), rest.size());
  if (!rest.starts_with("/*")) return 0;
  return std::min(rest.find("*/", 2), rest.size() - 2) + 2;
}

Tokens::Tokens(const Source& its_source) : source{its_source} {
  for (Place place = skip_space(0); place < source.text.size();
       place = skip_space(place + tokens_.back().length)) {
    tokens_.push_back(scan(place));
  }
  tokens_.push_back(
      {Token::Kind::end, "", tokens_.empty() ? 0 : tokens_.back().place + tokens_.back().length});
}

Place Tokens::skip_space(Place place) const {
  for (const std::string_view all = source.text;;) {
    const std::string_view rest = all.substr(place);
    const auto* const space =
        std::ranges::find_if(spaces, [&](std::string_view one) { return rest.starts_with(one); });
    if (space != spaces.end()) {
      place += space->size();
    } else if (const std::size_t length = length_of_comment(all, place); length > 0) {
      if (rest.starts_with("/*") && !rest.substr(2, length - 2).ends_with("*/"))
        source.fail(place, "expected */ to end this comment");
      place += length;
    } else {
      return place;
    }
  }
}

Tokens::Token Tokens::scan(Place place) const {
  const std::string_view rest = std::string_view{source.text}.substr(place);
  if (is_word_letter(rest[0])) {
    const std::string_view word{rest.begin(), std::ranges::find_if_not(rest, is_word_letter)};
    if (word.size() > limit::name)
      source.fail(place, "this word is longer than 256 bytes, which is the limit");
    return {is_digit(rest[0]) ? Token::Kind::number : Token::Kind::word, folded(word), place,
            word.size()};
  }
  for (const auto& [written, plain] : signs) {
    if (rest.starts_with(written))
      return {Token::Kind::sign, std::string{plain}, place, written.size()};
  }
  if (single_signs.find(rest[0]) != std::string_view::npos)
    return {Token::Kind::sign, {rest[0]}, place, 1};
  std::size_t length = 1;
  while (length < std::min<std::size_t>(4, rest.size()) &&
         text::width_of(rest.substr(length, 1)) == 0)
    ++length;
  source.fail(
      place, "expected a name of ASCII letters, digits and _, a number or an operator, but found " +
                 text::in_quotes(rest.substr(0, length)));
}

const Tokens::Token& Tokens::peek(std::size_t ahead) const {
  return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
}

std::size_t Tokens::match(std::string_view phrase, std::size_t ahead) const {
  std::size_t count = 0;
  for (bool last = false; !last; ++count) {
    const std::size_t end = is_word_letter(phrase[0])
                                ? std::min(phrase.find_first_of(" -"), phrase.size())
                                : phrase.size();
    const bool hyphen = count > 0 && peek(ahead + count).plain == "-";
    if (hyphen) ++count;
    if (peek(ahead + count).plain != folded(phrase.substr(0, end))) return 0;
    last = end == phrase.size();
    if (!last) phrase.remove_prefix(end + 1);
  }
  return count;
}

bool Tokens::accept(std::string_view phrase) {
  const std::size_t count = match(phrase, 0);
  skip(count);
  return count > 0;
}

void Tokens::expect(std::string_view phrase) {
  if (!accept(phrase))
    expected(is_word_letter(phrase[0]) ? std::string{phrase} : text::in_quotes(phrase));
}

bool Tokens::at_name(std::size_t ahead) const {
  return peek(ahead).kind == Token::Kind::word &&
         !std::ranges::binary_search(reserved, peek(ahead).plain);
}

Name Tokens::name(const std::string& of_what) {
  if (!at_name())
    expected("the name of " + of_what, peek().kind == Token::Kind::word ? "that is a keyword" : "");
  Name found{spelling(), peek().place};
  skip();
  return found;
}

void Tokens::expected(const std::string& what, const std::string& hint) const {
  const std::string found =
      peek().kind == Token::Kind::end ? "the end of the text" : text::in_quotes(spelling());
  source.fail(peek().place,
              "expected " + what + ", but found " + found + (hint.empty() ? "" : "; " + hint));
}

}  // namespace troupe::sysl::detail
