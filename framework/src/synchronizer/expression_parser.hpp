#pragma once

#include "synchronizer/tokens.hpp"

namespace troupe::sysl::detail {

class ExpressionParser {
 public:
  explicit ExpressionParser(Tokens& tokens) noexcept : tokens_{tokens} {}

  [[nodiscard]] TermPtr expression() { return binary(0); }
  // One that ends before AFTER, unless that is in brackets. With `tight`, it also ends before AND.
  [[nodiscard]] TermPtr outcome(bool tight);

  // A class or set, or several in braces.
  [[nodiscard]] Names classes();
  // Such as "request|op", after AT or AFTER. Returns the operation's name too.
  [[nodiscard]] std::pair<Phase, Name> phase_of();
  [[nodiscard]] Phase phase();

  [[nodiscard]] TermPtr make(Term term) const;

 private:
  [[nodiscard]] TermPtr binary(int loosest);
  [[nodiscard]] TermPtr operand(int loosest);
  [[nodiscard]] TermPtr primary();
  [[nodiscard]] TermPtr number(bool negative);
  [[nodiscard]] TermPtr quantifier(Form form, Place place);
  [[nodiscard]] TermPtr function();
  [[nodiscard]] TermPtr reference();
  [[nodiscard]] TermPtr enclosed();

  Tokens& tokens_;
  std::size_t nesting_ = 0;
  bool ends_at_after_ = false;
};

}  // namespace troupe::sysl::detail
