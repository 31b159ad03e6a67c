#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "synchronizer/declarations.hpp"

namespace troupe::sysl::detail {

using Slot = std::uint32_t;  // A place in the synchronizer's state.
using ClassIndex = std::uint32_t;
__extension__ using Wide = __int128;

// The points in an operation's life at which the state can be read. A phase ends as the next
// begins, except that a request may wait.
enum class Moment : std::uint8_t {
  at_request,
  after_request,
  at_service,
  at_active,
  at_term,
  after_term
};
inline constexpr std::size_t moments = 5;  // No rule can see the last.

// An expression with its names looked up. Truth is 0 or 1.
struct Node {
  Form form = Form::number;
  bool is_truth = false;
  // Of a form that concerns one operation: 0 for the rule's subject, or a quantifier's depth.
  std::uint8_t level = 0;
  // A constant, the slot or cell to read, or the class that a quantifier ranges over.
  std::int64_t value = 0;
  std::vector<Node> parts = {};
  Place place = nowhere;
  // Of a quantifier: its test gives the same for all operations that are in the same phase.
  bool uniform = false;

  [[nodiscard]] bool is_constant() const noexcept { return form == Form::number; }
  [[nodiscard]] std::size_t index() const noexcept { return static_cast<std::size_t>(value); }
};

[[nodiscard]] inline Node truth(bool value) { return {.is_truth = true, .value = value ? 1 : 0}; }
[[nodiscard]] inline Node state_at(Slot slot) { return {.form = Form::state, .value = slot}; }

// Applies an operator, at once if its operands are constants and it has a result.
[[nodiscard]] Node combine(Form form, std::vector<Node> parts, Place place = nowhere);

// Nothing after an overflow or a division by zero. Unary operators ignore `right`.
[[nodiscard]] std::optional<std::int64_t> calculate(Form form, std::int64_t left,
                                                    std::int64_t right) noexcept;
[[nodiscard]] const char* why_no_result(Form form, std::int64_t right) noexcept;

// Whether `test` holds of the node or of any part of it.
[[nodiscard]] bool contains(const Node& node, const std::function<bool(const Node&)>& test);

void for_each_state(const Node& node, const std::function<void(const Node&)>& visit);

}  // namespace troupe::sysl::detail
