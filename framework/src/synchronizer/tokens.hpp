#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "synchronizer/declarations.hpp"

namespace troupe::sysl::detail {

// The words, numbers and signs of a text, and a position among them.
//
// A phrase is written in capitals, with spaces between its tokens. In the text, letter case does
// not matter, words may be joined by hyphens, and a Unicode sign stands for its ASCII form.
class Tokens {
 public:
  struct Token {
    enum class Kind : std::uint8_t { word, number, sign, end };
    Kind kind = Kind::end;
    std::string plain;  // In lower case and ASCII.
    Place place = 0;
    std::size_t length = 0;
  };

  explicit Tokens(const Source& its_source);

  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const;
  [[nodiscard]] std::string spelling() const {
    return source.text.substr(peek().place, peek().length);
  }
  // Whether no space comes before that token.
  [[nodiscard]] bool adjoins(std::size_t ahead) const {
    return peek(ahead - 1).place + peek(ahead - 1).length == peek(ahead).place;
  }
  void skip(std::size_t count = 1) { next_ += count; }
  // Takes the first half of an arrow.
  void keep_minus() { tokens_[next_].plain = "-"; }

  [[nodiscard]] bool at(std::string_view phrase, std::size_t ahead = 0) const {
    return match(phrase, ahead) > 0;
  }
  bool accept(std::string_view phrase);
  void expect(std::string_view phrase);

  // Any word but those that could only be keywords.
  [[nodiscard]] bool at_name(std::size_t ahead = 0) const;
  [[nodiscard]] Name name(const std::string& of_what);

  // Throws "expected `what`, but found ...".
  [[noreturn]] void expected(const std::string& what, const std::string& hint = {}) const;

  const Source& source;

 private:
  [[nodiscard]] Place skip_space(Place place) const;
  [[nodiscard]] Token scan(Place place) const;
  [[nodiscard]] std::size_t match(std::string_view phrase, std::size_t ahead) const;

  std::vector<Token> tokens_;
  std::size_t next_ = 0;
};

// Of the one that starts at `offset`, or else 0. One that is never closed runs to the end.
[[nodiscard]] std::size_t length_of_comment(std::string_view text, std::size_t offset) noexcept;

}  // namespace troupe::sysl::detail
