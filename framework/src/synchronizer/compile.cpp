#include <algorithm>
#include <set>

#include "synchronizer/resolver.hpp"
#include "text/wording.hpp"

namespace troupe::sysl::detail {
namespace {

using Type = Resolver::Type;
using Scope = Resolver::Scope;
using Meaning = Resolver::Meaning;

// Turns `x + e` into `e`, wherever among the sums `x` is. Returns whether it could.
bool take_out(Node& sum, Slot slot) {
  if (sum.form == Form::state && sum.index() == slot) return sum = {}, true;
  if (sum.form != Form::add && sum.form != Form::subtract) return false;
  if (!take_out(sum.parts[0], slot) &&
      (sum.form == Form::subtract || !take_out(sum.parts[1], slot)))
    return false;
  const bool from_nothing =
      sum.form == Form::add && sum.parts[0].is_constant() && sum.parts[0].value == 0;
  sum = from_nothing ? Node{std::move(sum.parts[1])}
                     : combine(sum.form, std::move(sum.parts), sum.place);
  return true;
}

void add_once(std::vector<ClassIndex>& classes, ClassIndex one) {
  if (const auto place = std::ranges::lower_bound(classes, one);
      place == classes.end() || *place != one)
    classes.insert(place, one);
}

class Compiler {
 public:
  Compiler(const Declarations& rules, Model& model) : rules_{rules}, model_{model}, names_{model} {}

  void run() {
    declare_classes();
    for (const auto& state : rules_.states) declare(state);
    model_.read.resize(model_.slots());
    for (const auto& succession : rules_.successions) add(succession);
    for (const auto& exclusion : rules_.exclusions) add(exclusion);
    for (const auto& change : rules_.changes) for_each_class(change.subject, change);
    for (const auto& constraint : rules_.constraints)
      for_each_class(constraint.subject, constraint);
    for (const TermPtr& invariant : rules_.invariants) add_invariant(state_condition(invariant));
    for (const auto& priority : rules_.priorities) for_each_class(priority.higher, priority);
    mark_layered_variables();
    derive_conditions(model_);
    // Last, since they depend on which classes are uniform.
    for (const auto& fairness : rules_.fairness) for_each_class(fairness.subject, fairness);
  }

 private:
  void declare_classes() {
    const Source& source = model_.source;
    if (rules_.classes.empty())
      source.fail(source.text.empty() ? nowhere : 0, "expected at least one operation class");
    for (const auto& [name, arguments] : rules_.classes) {
      const auto index = static_cast<ClassIndex>(model_.classes.size());
      if (index == limit::classes)
        source.fail(name.place, "there are more than 256 operation classes, which is the limit");
      if (arguments.size() > Call::most_arguments)
        source.fail(name.place, "this class has more than 8 arguments, which is the limit");
      names_.declare(name, {.kind = Meaning::Kind::classes, .classes = {index}});
      ClassRules& added = model_.classes.emplace_back();
      added.id = std::make_shared<const ClassId>(ClassId{name.text, index, rules_.id});
      added.place = name.place;
      for (const Name& argument : arguments) {
        if (std::ranges::count(added.arguments, folded(argument.text), folded) > 0)
          source.fail(argument.place, text::in_quotes(argument.text) + " is declared twice");
        added.arguments.push_back(argument.text);
      }
      added.cells = added.arguments;
    }
    for (const auto& [name, members] : rules_.sets)
      names_.declare(name, {.kind = Meaning::Kind::classes, .classes = names_.classes(members)});
  }

  void declare(const Declarations::State& state) {
    Node value = names_.resolve(*state.initial, {.kind = Scope::Kind::initial}, Type::any);
    if (state.constant) return names_.declare(state.name, {.value = std::move(value)});
    if (model_.variables.size() == limit::variables)
      model_.source.fail(state.name.place,
                         "there are more than 1,024 state variables, which is the limit");
    Node variable = state_at(static_cast<Slot>(model_.variables.size()));
    variable.is_truth = value.is_truth;
    model_.variables.push_back({state.name.text, value.is_truth, value.value});
    names_.declare(state.name, {.kind = Meaning::Kind::variable, .value = std::move(variable)});
  }

  template <class Rule>
  void for_each_class(const Subject& subject, const Rule& rule) {
    for (const ClassIndex of : names_.classes(subject.classes)) {
      const Scope scope{
          {{subject.operation.empty() ? subject.classes[0].text : subject.operation, of}}};
      add(rule, of, scope);
    }
  }

  Node state_condition(const TermPtr& term) {
    return term ? names_.resolve(*term, {.kind = Scope::Kind::state_only}, Type::truth)
                : truth(true);
  }

  [[nodiscard]] Node count(ClassIndex of, Count which) const {
    return state_at(model_.slot_of(of, which));
  }

  void require(ClassIndex of, Node test, const std::string& source, Place place) {
    names_.spend(3, place);
    model_.classes[of].conditions.push_back({std::move(test), source});
  }

  void add(const Declarations::Succession& succession) {
    const Name& name = succession.sequence;
    const Meaning* const known = names_.find(name.text);
    if (known == nullptr || known->kind != Meaning::Kind::sequence) {
      names_.declare(name, {.kind = Meaning::Kind::sequence, .sequence = model_.sequences.size()});
      model_.sequences.push_back({name, {}, {}});
    }
    Sequence& sequence = model_.sequences[names_.find(name.text)->sequence];
    const std::vector<ClassIndex> all_earlier = names_.classes(succession.earlier);
    for (const ClassIndex later : names_.classes(succession.later)) {
      for (const ClassIndex earlier : all_earlier) {
        sequence.links.emplace_back(later, earlier);
        add_once(sequence.members, later);
        add_once(sequence.members, earlier);
        add_once(model_.classes[earlier].followers, later);
        require(
            later,
            combine(Form::less, {count(later, Count::serviced), count(earlier, Count::serviced)}),
            "sequence " + name.text, name.place);
      }
    }
  }

  // One side of an exclusion: a class, or else a sequence.
  struct Party {
    ClassIndex of = 0;
    const Sequence* sequence = nullptr;
    Place place = nowhere;
  };

  std::vector<Party> parties(const Names& names) {
    std::vector<Party> all;
    for (const Name& name : names) {
      if (const Meaning* const meaning = names_.find(name.text);
          meaning != nullptr && meaning->kind == Meaning::Kind::sequence) {
        all.push_back({0, &model_.sequences[meaning->sequence], name.place});
        continue;
      }
      for (const ClassIndex of : names_.classes({name})) all.push_back({of, nullptr, name.place});
    }
    return all;
  }

  // Its classes that are not at that end of any link.
  std::vector<ClassIndex> ends_of(const Sequence& sequence,
                                  ClassIndex std::pair<ClassIndex, ClassIndex>::* end,
                                  Place place) {
    names_.spend(sequence.links.size(), place);
    std::vector<ClassIndex> ends = sequence.members;
    for (const auto& link : sequence.links) std::erase(ends, link.*end);
    return ends;
  }

  // Keeps `newcomer` from starting while `other` is in progress.
  void keep_out(const Party& newcomer, const Party& other) {
    using Link = std::pair<ClassIndex, ClassIndex>;
    const Place place = other.place;
    names_.spend(1, place);
    const auto starters = newcomer.sequence != nullptr
                              ? ends_of(*newcomer.sequence, &Link::first, place)
                              : std::vector{newcomer.of};
    for (const ClassIndex starter : starters) {
      if (other.sequence == nullptr) {
        add_once(model_.classes[starter].excluded, other.of);
        continue;
      }
      const bool itself = other.sequence == newcomer.sequence;
      if (!itself && std::ranges::binary_search(other.sequence->members, starter)) {
        model_.source.fail(place, "a sequence cannot exclude " +
                                      text::in_quotes(model_.name_of(starter)) +
                                      ", which is part of it");
      }
      for (const ClassIndex first :
           itself ? std::vector{starter} : ends_of(*other.sequence, &Link::first, place)) {
        for (const ClassIndex last :
             itself ? ends_of(*other.sequence, &Link::second, place) : other.sequence->members) {
          require(starter,
                  combine(Form::at_most,
                          {count(first, Count::serviced), count(last, Count::terminated)}),
                  "exclusion of sequence " + other.sequence->name.text, place);
        }
      }
    }
  }

  void add(const Declarations::Exclusion& exclusion) {
    const bool mutual = exclusion.those.empty();
    const std::vector<Party> those = parties(mutual ? exclusion.these : exclusion.those);
    for (const Party& one : parties(exclusion.these)) {
      for (const Party& other : those) {
        keep_out(one, other);
        if (!mutual) keep_out(other, one);
      }
    }
  }

  void add(const Declarations::Change& rule, ClassIndex of, Scope scope) {
    constexpr std::array starts{Moment::at_request, Moment::at_service, Moment::at_active,
                                Moment::at_term};
    const Node variable =
        names_.find(rule.variable, Meaning::Kind::variable, "a state variable").value;
    Change change{.slot = static_cast<Slot>(variable.value),
                  .phase = rule.phase.value_or(Phase::term),
                  .plain = !rule.phase,
                  .place = rule.variable.place};
    scope.now =
        change.plain ? Moment::at_service : starts.at(static_cast<std::size_t>(change.phase));
    if (rule.when) change.when = names_.resolve(*rule.when, scope, Type::truth);
    // Adding to a variable does not depend on its value.
    const bool was_read = model_.read[change.slot];
    change.amount =
        names_.resolve(*rule.value, scope, variable.is_truth ? Type::truth : Type::integer);
    change.adds = !variable.is_truth && take_out(change.amount, change.slot);
    const auto reads = [&](const Node& node) {
      return node.form == Form::cell || (node.form == Form::state && node.index() == change.slot);
    };
    if (change.adds && !contains(change.amount, reads)) model_.read[change.slot] = was_read;

    ClassRules& rules = model_.classes[of];
    const auto late = [&](const Node& node) {
      const auto& snapshots = rules.snapshots[static_cast<std::size_t>(Moment::at_active)];
      if (node.form == Form::cell)
        return node.level == 0 && std::ranges::count(snapshots, node.index(), &Snapshot::cell) > 0;
      return node.form == Form::state ||
             (node.form >= Form::enabled && node.form <= Form::for_some);
    };
    change.foreseen = scope.now == Moment::at_service ||
                      (scope.now > Moment::at_service && !contains(change.when, late) &&
                       !contains(change.amount, late));
    change.cell = names_.add_cell(of, "");
    static_cast<void>(names_.add_cell(of, ""));
    rules.changes_at_request |= change.phase == Phase::request;
    rules.changes.push_back(std::move(change));
  }

  void add(const Declarations::Constraint& rule, ClassIndex of, Scope scope) {
    Node test = names_.resolve(*rule.condition, scope, Type::truth);
    if (rule.at_request) {
      scope.now = Moment::at_request;
      const Cell cell = names_.add_cell(of, "");
      model_.classes[of].noted_at_request.emplace_back(
          cell, names_.resolve(*rule.at_request, scope, Type::truth));
      test = combine(Form::implies,
                     {{.form = Form::cell, .is_truth = true, .value = cell}, std::move(test)});
    }
    require(of, std::move(test), "service constraint", rule.condition->place);
  }

  void add_invariant(Node test) {
    if (test.form != Form::both) return model_.invariants.push_back({std::move(test)});
    for (Node& part : test.parts) add_invariant(std::move(part));
  }

  void add(const Declarations::Priority& rule, ClassIndex of, const Scope& scope) {
    if (rule.rank) {
      Node rank = names_.resolve(*rule.rank, scope, Type::integer);
      return model_.classes[of].rankings.push_back(
          {std::move(rank), rule.among, state_condition(rule.when)});
    }
    for (const ClassIndex lower : names_.classes(rule.lower)) {
      model_.classes[lower].superiors.push_back(
          {of, rule.among, state_condition(rule.when), rule.higher.classes[0].place});
    }
  }

  void add(const Declarations::Fairness& rule, ClassIndex of, Scope scope) {
    ClassRules& rules = model_.classes[of];
    const Place place = rule.subject.classes[0].place;
    if (!rule.condition) {
      for (const ClassIndex other : names_.classes(rule.subject.classes))
        add_once(rules.queue, other);
      rules.queue_place = place;
      return;
    }
    if (rules.promises.size() == 8)
      model_.source.fail(place,
                         "this class has more than 8 fairness conditions, which is the limit");
    scope.kind = Scope::Kind::fairness;
    Node condition = names_.resolve(*rule.condition, scope, Type::truth);
    const bool uniform = !varies_with(condition, 0, rules);
    rules.promises.push_back({std::move(condition), rule.holds, place, uniform});
  }

  void mark_layered_variables() {
    std::set<Slot> assigned;
    std::set<Slot> early;
    for (const ClassRules& rules : model_.classes) {
      for (const Change& change : rules.changes) {
        if (!change.adds) assigned.insert(change.slot);
        if (change.phase <= Phase::service) early.insert(change.slot);
      }
    }
    for (const Slot slot : assigned) model_.variables[slot].layered = early.contains(slot);
  }

  const Declarations& rules_;
  Model& model_;
  Resolver names_;
};

}  // namespace

Specification compile(const Declarations& declarations) {
  auto model =
      std::make_shared<Model>(Model{declarations.id, declarations.source, declarations.name});
  Compiler{declarations, *model}.run();
  return PrivateAccess::make<Specification>(std::shared_ptr<const Model>{std::move(model)});
}

}  // namespace troupe::sysl::detail
