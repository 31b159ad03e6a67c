#include "synchronizer/resolver.hpp"

#include <algorithm>

#include "text/wording.hpp"

namespace troupe::sysl::detail {
namespace {

using text::in_quotes;

constexpr std::array moment_of_qualifier{
    Moment::at_request, Moment::after_request, Moment::at_service, Moment::at_active,
    Moment::at_active,  Moment::at_term,       Moment::at_term,    Moment::after_term};
constexpr std::array moment_names{"AT request",    "AFTER request", "AT service",
                                  "AFTER service", "AT term",       "AFTER term"};

// Joins them two by two, so that a long list does not make a deep tree.
Node join(Form form, std::vector<Node> parts) {
  if (parts.size() == 1) return std::move(parts[0]);
  const auto middle = std::make_move_iterator(parts.begin() + std::ssize(parts) / 2);
  return combine(form, {join(form, {std::make_move_iterator(parts.begin()), middle}),
                        join(form, {middle, std::make_move_iterator(parts.end())})});
}

}  // namespace

bool varies_with(const Node& node, std::uint8_t level, const ClassRules& its_class) {
  return contains(node, [&](const Node& part) {
    return part.level == level &&
           (part.form == Form::cell || (part.form == Form::enabled && !its_class.uniform));
  });
}

void Resolver::declare(const Name& name, const Meaning& meaning) {
  if (name.text.empty() || name.text.size() > limit::name)
    model_.source.fail(name.place, "a name must have from 1 to 256 bytes");
  if (!names_.try_emplace(folded(name.text), name.text, meaning).second) {
    model_.source.fail(name.place, in_quotes(name.text) +
                                       " is declared twice; letter case does not tell names apart");
  }
}

const Resolver::Meaning* Resolver::find(const std::string& name) const {
  const auto found = names_.find(folded(name));
  return found != names_.end() ? &found->second.second : nullptr;
}

const Resolver::Meaning& Resolver::find(const Name& name, Meaning::Kind kind,
                                        const std::string& what) const {
  const Meaning* const meaning = find(name.text);
  if (meaning != nullptr && meaning->kind == kind) return *meaning;
  std::vector<std::string> known;
  for (const auto& [key, entry] : names_) {
    if (entry.second.kind == kind) known.push_back(entry.first);
  }
  model_.source.fail(name.place, in_quotes(name.text) + " is not " + what + "; " +
                                     text::suggest(name.text, known));
}

std::vector<ClassIndex> Resolver::classes(const Names& names) {
  std::vector<ClassIndex> all;
  for (const Name& name : names) {
    const std::vector<ClassIndex>& some =
        find(name, Meaning::Kind::classes, "an operation class").classes;
    spend(some.size(), name.place);
    all.insert(all.end(), some.begin(), some.end());
  }
  std::ranges::sort(all);
  all.erase(std::ranges::unique(all).begin(), all.end());
  return all;
}

void Resolver::spend(std::size_t nodes, Place place) {
  model_.size += nodes;
  if (model_.size > limit::nodes)
    model_.source.fail(
        place,
        "with each set spelt out, the rules have more than 200,000 parts, which is the limit");
}

Cell Resolver::add_cell(ClassIndex of, std::string meaning) {
  std::vector<std::string>& cells = model_.classes[of].cells;
  cells.push_back(std::move(meaning));
  return static_cast<Cell>(cells.size() - 1);
}

Node Resolver::resolve(const Term& term, const Scope& scope, Type type) {
  spend(1, term.place);
  Node node = lower(term, scope);
  node.place = term.place;
  if (type == Type::any || node.is_truth == (type == Type::truth)) return node;
  const std::string subject = term.form == Form::name ? in_quotes(term.name) : "this";
  model_.source.fail(term.place, node.is_truth
                                     ? "expected a number, but " + subject + " is true or false"
                                     : "expected a condition, but " + subject + " is a number");
}

Node Resolver::lower(const Term& term, const Scope& scope) {
  if (term.form <= Form::truth) return {.is_truth = term.form == Form::truth, .value = term.value};
  if (term.form == Form::name) return named(term, scope);
  if (term.form >= Form::negate) return operation(term, scope);
  if (scope.kind == Scope::Kind::initial)
    model_.source.fail(term.place, "expected a constant value");
  if (term.form == Form::qualified) return qualified(term, scope);
  return term.form >= Form::for_each ? quantified(term, scope) : question(term, scope);
}

Node Resolver::operation(const Term& term, const Scope& scope) {
  const bool like =
      term.form == Form::equal || term.form == Form::unequal || term.form == Form::choose;
  Type type = term.form >= Form::invert ? Type::truth : Type::integer;
  if (like) type = Type::any;
  std::vector<Node> parts;
  for (const TermPtr& part : term.parts) {
    const bool test = term.form == Form::choose && parts.empty();
    parts.push_back(resolve(*part, scope, test ? Type::truth : type));
    if (!test) type = parts.back().is_truth ? Type::truth : Type::integer;
  }
  Node node = combine(term.form, std::move(parts), term.place);
  const bool failed = !node.parts.empty() && std::ranges::all_of(node.parts, &Node::is_constant);
  if (failed && node.form == term.form)
    model_.source.fail(term.place, why_no_result(term.form, node.parts.back().value));
  return node;
}

std::optional<std::uint8_t> Resolver::level_of(const std::string& name, const Scope& scope) {
  for (std::size_t level = scope.operations.size(); level-- > 0;) {
    if (folded(scope.operations[level].name) == folded(name)) return level;
  }
  return std::nullopt;
}

std::uint8_t Resolver::require_level(const Term& term, const Scope& scope) const {
  if (const auto level = level_of(term.owner, scope)) return *level;
  std::vector<std::string> known;
  known.reserve(scope.operations.size());
  for (const Bound& bound : scope.operations) known.push_back(bound.name);
  model_.source.fail(term.place, in_quotes(term.owner) +
                                     " is not an operation that this rule is about; " +
                                     text::suggest(term.owner, known));
}

Node Resolver::reading(Node state) {
  model_.read[state.index()] = true;
  return state;
}

Node Resolver::named(const Term& term, const Scope& scope) {
  if (!term.owner.empty()) return argument(term, scope, require_level(term, scope));
  const Meaning* const meaning = find(term.name);
  if (meaning != nullptr && meaning->kind == Meaning::Kind::constant) return meaning->value;
  if (!scope.operations.empty()) {
    const std::vector<std::string>& own = model_.classes[scope.operations[0].of].arguments;
    const bool is_argument = std::ranges::count(own, folded(term.name), folded) > 0;
    if (is_argument && (meaning == nullptr || meaning->kind != Meaning::Kind::variable))
      return argument(term, scope, 0);
  }
  const Node& variable =
      find({term.name, term.place}, Meaning::Kind::variable, "a state variable or constant").value;
  if (scope.kind != Scope::Kind::initial) return reading(variable);
  return {.is_truth = variable.is_truth, .value = model_.variables[variable.index()].initial};
}

Node Resolver::argument(const Term& term, const Scope& scope, std::uint8_t level) const {
  const ClassRules& rules = model_.classes[scope.operations[level].of];
  const auto found = std::ranges::find(rules.arguments, folded(term.name), folded);
  if (found != rules.arguments.end())
    return {.form = Form::cell, .level = level, .value = found - rules.arguments.begin()};
  model_.source.fail(term.place, in_quotes(term.name) + " is not an argument of " +
                                     in_quotes(rules.id->name) + "; " +
                                     text::suggest(term.name, rules.arguments));
}

Node Resolver::qualified(const Term& term, const Scope& scope) {
  const std::uint8_t level = require_level(term, scope);
  Node variable =
      reading(find({term.name, term.place}, Meaning::Kind::variable, "a state variable").value);
  const Moment moment = moment_of_qualifier.at(static_cast<std::size_t>(term.value));
  const std::string meaning = term.name + " " + moment_names.at(static_cast<std::size_t>(moment));
  if (level == 0 && moment == scope.now) return variable;
  // Another operation may still be waiting.
  if (moment > (level == 0 ? scope.now : Moment::after_request)) {
    model_.source.fail(
        term.place, in_quotes(meaning) +
                        " is not known yet when this rule is applied; expected an earlier phase");
  }
  const ClassIndex of = scope.operations[level].of;
  std::vector<Snapshot>& snapshots =
      model_.classes[of].snapshots.at(static_cast<std::size_t>(moment));
  auto found = std::ranges::find(snapshots, variable.index(), &Snapshot::slot);
  if (found == snapshots.end())
    found = snapshots.insert(found, {static_cast<Slot>(variable.value), add_cell(of, meaning)});
  return {.form = Form::cell, .is_truth = variable.is_truth, .level = level, .value = found->cell};
}

Node Resolver::question(const Term& term, const Scope& scope) {
  const std::optional<std::uint8_t> level = level_of(term.name, scope);
  if (term.form == Form::enabled && scope.kind != Scope::Kind::fairness) {
    model_.source.fail(
        term.place,
        "only a fairness rule can ask what is enabled, since the other rules decide that");
  }
  if (term.form == Form::enabled ||
      (level && find(term.name) == nullptr && term.form <= Form::active)) {
    const std::uint8_t own = require_level({.owner = term.name, .place = term.place}, scope);
    return {.form = term.form, .is_truth = true, .level = own};
  }
  const auto count =
      static_cast<Count>(static_cast<int>(term.form) - static_cast<int>(Form::waiting));
  model_.looks_at_requests |= count == Count::waiting && scope.kind != Scope::Kind::fairness;
  std::vector<Node> counts;
  for (const ClassIndex of : classes({{term.name, term.place}}))
    counts.push_back(reading(state_at(model_.slot_of(of, count))));
  return join(Form::add, std::move(counts));
}

Node Resolver::quantified(const Term& term, const Scope& scope) {
  if (scope.kind == Scope::Kind::state_only)
    model_.source.fail(
        term.place,
        "expected a condition on the state alone; use active(class) to count operations");
  if (scope.operations.size() > limit::quantifiers)
    model_.source.fail(term.place, "quantifiers are nested 3 deep; the limit is 2");
  model_.looks_at_requests |= scope.kind != Scope::Kind::fairness;
  Names names;
  for (std::size_t i = 1; i < term.parts.size(); ++i)
    names.push_back({term.parts[i]->name, term.parts[i]->place});
  const auto level = static_cast<std::uint8_t>(scope.operations.size());
  std::vector<Node> each;
  for (const ClassIndex of : classes(names)) {
    Scope inner = scope;
    inner.operations.push_back({term.owner, of});
    Node test = resolve(*term.parts[0], inner, Type::truth);
    const bool uniform = !varies_with(test, level, model_.classes[of]);
    each.push_back({.form = term.form,
                    .is_truth = true,
                    .level = level,
                    .value = of,
                    .parts = {std::move(test)},
                    .uniform = uniform});
  }
  return join(term.form == Form::for_each ? Form::both : Form::either, std::move(each));
}

}  // namespace troupe::sysl::detail
