#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

// A SYSL expression as it was written or built, before any name is looked up.
namespace troupe::sysl::detail {

// An offset in the text of a specification.
using Place = std::size_t;
inline constexpr Place nowhere = ~Place{0};

// clang-format off
enum class Form : std::uint8_t {
  number, truth,
  name,       // `name`; with an `owner`, an argument of that operation.
  qualified,  // The state `name` at the Moment `value` of the operation `owner`.
  // These five ask about `name`, which is an operation, or a class or set to count in.
  enabled, waiting, active, serviced, terminated,
  for_each, for_some,  // Bind `owner` in their first part; the rest name classes.
  negate, absolute, add, subtract, multiply, divide, modulo, least, most,
  equal, unequal, less, at_most, greater, at_least,
  invert, both, either, implies, choose,
  state, cell,  // Only once names have been looked up.
};
// clang-format on

struct Term;
using TermPtr = std::shared_ptr<const Term>;

struct Term {
  Form form = Form::number;
  std::vector<TermPtr> parts = {};
  std::int64_t value = 0;
  std::string name = {};
  std::string owner = {};
  Place place = nowhere;
  std::size_t depth = 1;
  std::size_t size = 1;
};

// Throws SpecificationError if it is too deep or too large.
[[nodiscard]] TermPtr make_term(Term term);

}  // namespace troupe::sysl::detail
