#include "synchronizer/spelling.hpp"

#include <algorithm>

#include "text/wording.hpp"

namespace troupe::sysl::detail {
namespace {

struct Sign {
  Form form;
  const char* text;
  int binding;  // 0 for a function.
};
constexpr auto spelt_signs = std::to_array<Sign>({{Form::implies, " => ", 1},
                                                  {Form::either, " OR ", 2},
                                                  {Form::both, " AND ", 3},
                                                  {Form::invert, "NOT ", 4},
                                                  {Form::equal, " = ", 5},
                                                  {Form::unequal, " <> ", 5},
                                                  {Form::less, " < ", 5},
                                                  {Form::at_most, " <= ", 5},
                                                  {Form::greater, " > ", 5},
                                                  {Form::at_least, " >= ", 5},
                                                  {Form::add, " + ", 6},
                                                  {Form::subtract, " - ", 6},
                                                  {Form::multiply, " * ", 7},
                                                  {Form::divide, " / ", 7},
                                                  {Form::modulo, " MOD ", 7},
                                                  {Form::negate, "-", 8},
                                                  {Form::absolute, "abs(", 0},
                                                  {Form::least, "min(", 0},
                                                  {Form::most, "max(", 0}});

class Speller {
 public:
  Speller(const Model& model, ClassIndex subject) : model_{model}, classes_{subject} {}

  // In brackets, if it binds less tightly than its context.
  std::string text_of(const Node& node, int context = 0) {
    const auto* const sign = std::ranges::find(spelt_signs, node.form, &Sign::form);
    if (sign == spelt_signs.end())
      return node.parts.empty() ? leaf(node) : "(" + phrase(node) + ")";
    const bool unary = node.parts.size() == 1;
    if (sign->binding == 0)
      return sign->text + text_of(node.parts[0]) + (unary ? "" : ", " + text_of(node.parts[1])) +
             ")";
    const int left = sign->binding + (sign->binding == 1 || sign->binding == 5 ? 1 : 0);
    const std::string text = (unary ? "" : text_of(node.parts[0], left)) + sign->text +
                             text_of(node.parts.back(), sign->binding + 1);
    return sign->binding < context ? "(" + text + ")" : text;
  }

 private:
  static std::string operation_at(std::size_t level) {
    return level == 0 ? "op" : "op" + std::to_string(level);
  }

  std::string leaf(const Node& node) {
    const std::string operation = operation_at(node.level);
    if (node.form == Form::number) {
      if (node.is_truth) return node.value != 0 ? "TRUE" : "FALSE";
      return std::to_string(node.value);
    }
    if (node.form == Form::cell) return cell(node, operation);
    constexpr std::array questions{"enabled(", "req(", "active(", "serviced(", "terminated("};
    if (node.form != Form::state)
      return questions.at(static_cast<std::size_t>(node.form) -
                          static_cast<std::size_t>(Form::enabled)) +
             operation + ")";
    if (node.index() < model_.variables.size()) return model_.variables[node.index()].name;
    const std::size_t count = node.index() - model_.variables.size();
    return questions.at(1 + count % 4) + model_.name_of(static_cast<ClassIndex>(count / 4)) + ")";
  }

  std::string cell(const Node& node, const std::string& operation) {
    const ClassRules& rules = model_.classes[classes_.at(node.level)];
    if (node.index() < rules.arguments.size())
      return operation + "." + rules.arguments[node.index()];
    for (const auto& [noted, test] : rules.noted_at_request) {
      if (noted == node.index()) return "(" + text_of(test) + " AT request|op)";
    }
    return "(" + rules.cells[node.index()] + "|" + operation + ")";
  }

  std::string phrase(const Node& node) {
    if (node.form == Form::choose)
      return "IF " + text_of(node.parts[0]) + " THEN " + text_of(node.parts[1]) + " ELSE " +
             text_of(node.parts[2]);
    classes_.at(node.level) = static_cast<ClassIndex>(node.value);
    return (node.form == Form::for_each ? "FOR EACH " : "FOR SOME ") + operation_at(node.level) +
           " IN " + model_.name_of(classes_.at(node.level)) + ", " + text_of(node.parts[0]);
  }

  const Model& model_;
  std::array<ClassIndex, limit::quantifiers + 1> classes_;
};

}  // namespace

std::string spell(const Model& model, const Node& node, ClassIndex subject) {
  return text::printable(Speller{model, subject}.text_of(node));
}

std::string spell(const Model& model, const std::vector<ClassIndex>& classes,
                  const char* separator) {
  std::vector<std::string> names;
  names.reserve(classes.size());
  for (const ClassIndex of : classes) names.push_back(text::printable(model.name_of(of)));
  return text::joined(names, separator);
}

}  // namespace troupe::sysl::detail
