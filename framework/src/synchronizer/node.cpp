#include "synchronizer/node.hpp"

#include <algorithm>
#include <limits>

namespace troupe::sysl::detail {

std::optional<std::int64_t> calculate(Form form, std::int64_t left, std::int64_t right) noexcept {
  const auto fitted = [](Wide exact) {
    const auto result = static_cast<std::int64_t>(exact);
    return result == exact ? std::optional{result} : std::nullopt;
  };
  const auto negated = [&] { return fitted(-Wide{left}); };
  if ((form == Form::divide || form == Form::modulo) && right == 0) return std::nullopt;
  switch (form) {
    case Form::negate: return negated();
    case Form::absolute: return left < 0 ? negated() : left;
    case Form::add: return fitted(Wide{left} + right);
    case Form::subtract: return fitted(Wide{left} - right);
    case Form::multiply: return fitted(Wide{left} * right);
    case Form::divide: return right == -1 ? negated() : left / right;
    case Form::modulo: return right == -1 ? 0 : left % right;
    case Form::least: return std::min(left, right);
    case Form::most: return std::max(left, right);
    case Form::equal: return left == right;
    case Form::unequal: return left != right;
    case Form::less: return left < right;
    case Form::at_most:
    case Form::implies: return left <= right;
    case Form::greater: return left > right;
    case Form::at_least: return left >= right;
    case Form::invert: return left == 0;
    case Form::both: return left & right;
    case Form::either: return left | right;
    default: return std::nullopt;
  }
}

const char* why_no_result(Form form, std::int64_t right) noexcept {
  return (form == Form::divide || form == Form::modulo) && right == 0
             ? "division by zero"
             : "overflow: the result does not fit in 64 bits";
}

Node combine(Form form, std::vector<Node> parts, Place place) {
  if (form == Form::choose && parts[0].is_constant())
    return std::move(parts[parts[0].value != 0 ? 1 : 2]);
  const bool is_truth = form == Form::choose ? parts[1].is_truth : form >= Form::equal;
  if (std::ranges::all_of(parts, &Node::is_constant)) {
    if (const auto value = calculate(form, parts.front().value, parts.back().value))
      return {.is_truth = is_truth, .value = *value, .place = place};
  }
  return {.form = form, .is_truth = is_truth, .parts = std::move(parts), .place = place};
}

bool contains(const Node& node, const std::function<bool(const Node&)>& test) {
  return test(node) ||
         std::ranges::any_of(node.parts, [&](const Node& part) { return contains(part, test); });
}

void for_each_state(const Node& node, const std::function<void(const Node&)>& visit) {
  if (node.form == Form::state) visit(node);
  for (const Node& part : node.parts) for_each_state(part, visit);
}

}  // namespace troupe::sysl::detail
