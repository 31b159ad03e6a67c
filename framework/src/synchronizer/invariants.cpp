// Derives from the invariants what each class must show before it is serviced.
//
// An operation in progress may yet complete or be abandoned, so an invariant must hold whichever
// do. Where it compares sums, and operations only add to them, the worst case is itself a sum, and
// operations run side by side. Otherwise an operation waits for those that affect the same atom.

#include <algorithm>
#include <map>

#include "synchronizer/resolver.hpp"
#include "text/wording.hpp"

namespace troupe::sysl::detail {
namespace {

// Small enough that no sum of weighted 64-bit numbers overflows 128 bits.
constexpr Wide heaviest = Wide{1} << 31U;

struct Sum {
  std::map<Slot, Wide> weights;
  Wide offset = 0;
};

// Returns false if the node is not linear.
bool add_to(Sum& sum, const Node& node, Wide weight) {
  if (weight > heaviest || weight < -heaviest) return false;
  const std::vector<Node>& parts = node.parts;
  switch (node.form) {
    case Form::number: return sum.offset += weight * node.value, true;
    case Form::state: return sum.weights[static_cast<Slot>(node.value)] += weight, true;
    case Form::negate: return add_to(sum, parts[0], -weight);
    case Form::add: return add_to(sum, parts[0], weight) && add_to(sum, parts[1], weight);
    case Form::subtract: return add_to(sum, parts[0], weight) && add_to(sum, parts[1], -weight);
    case Form::multiply:
      if (parts[0].is_constant()) return add_to(sum, parts[1], weight * parts[0].value);
      return parts[1].is_constant() && add_to(sum, parts[0], weight * parts[1].value);
    default: return false;
  }
}

class Deriver {
 public:
  explicit Deriver(Model& model) noexcept : model_{model} {}

  void run() {
    for (Invariant& invariant : model_.invariants)
      invariant.formula = formula_of(invariant.test, true);
    for (ClassIndex of = 0; of < model_.classes.size(); ++of) {
      ClassRules& rules = model_.classes[of];
      changes_.clear();
      for (std::size_t i = 0; i < rules.changes.size(); ++i)
        changes_.emplace(rules.changes[i].slot, i);
      for (std::size_t i = 0; i < model_.invariants.size(); ++i) add_proof(of, i);
      for (const Condition& condition : rules.conditions)
        rules.uniform &= !varies_with(condition.test, 0, rules);
    }
  }

 private:
  // `low + gap <= high`
  std::optional<Formula> ordered(const Node& low, const Node& high, int gap) {
    Sum sum{{}, -gap};
    if (!add_to(sum, high, 1) || !add_to(sum, low, -1)) return std::nullopt;
    Atom atom{combine(gap == 0 ? Form::at_most : Form::less, {low, high}), true, {}, sum.offset};
    for (const auto& [slot, weight] : sum.weights) {
      if (weight != 0) atom.weights.emplace_back(slot, static_cast<std::int64_t>(weight));
    }
    return leaf(std::move(atom));
  }

  Formula leaf(Atom atom) {
    for_each_state(atom.test, [&](const Node& state) { require_controllable(state); });
    model_.atoms.push_back(std::move(atom));
    return {.index = model_.atoms.size() - 1};
  }

  void require_controllable(const Node& state) const {
    if (state.index() < model_.variables.size() ||
        (state.index() - model_.variables.size()) % 4 == static_cast<std::size_t>(Count::active))
      return;
    model_.source.fail(
        state.place,
        "an invariant can count only active operations; expected this in a service constraint");
  }

  std::optional<Formula> comparison(const Node& node, bool wanted) {
    const Node& left = node.parts[0];
    const Node& right = node.parts[1];
    if (left.is_truth) return std::nullopt;
    if (node.form == Form::equal || node.form == Form::unequal) {
      const bool same = (node.form == Form::equal) == wanted;
      const auto one = ordered(left, right, same ? 0 : 1);
      const auto other = ordered(right, left, same ? 0 : 1);
      if (!one || !other) return std::nullopt;
      return Formula{same ? Form::both : Form::either, 0, {*one, *other}};
    }
    const int gap = (node.form == Form::less || node.form == Form::greater) == wanted ? 1 : 0;
    const bool rising = (node.form == Form::less || node.form == Form::at_most) == wanted;
    return rising ? ordered(left, right, gap) : ordered(right, left, gap);
  }

  // For the node to have the value `wanted`.
  Formula formula_of(const Node& node, bool wanted) {
    if (node.form == Form::invert) return formula_of(node.parts[0], !wanted);
    if (node.form >= Form::both && node.form <= Form::implies) {
      return {(node.form == Form::both) == wanted ? Form::both : Form::either,
              0,
              {formula_of(node.parts[0], (node.form == Form::implies) != wanted),
               formula_of(node.parts[1], wanted)}};
    }
    if (node.form >= Form::equal && node.form <= Form::at_least) {
      if (auto linear = comparison(node, wanted)) return std::move(*linear);
    }
    return leaf({wanted ? node : combine(Form::invert, {node}, node.place)});
  }

  Stake stake_in(std::size_t index, ClassIndex of) {
    const Atom& atom = model_.atoms[index];
    Stake stake{index};
    std::map<Slot, std::int64_t> weights{atom.weights.begin(), atom.weights.end()};
    if (!atom.linear)
      for_each_state(atom.test,
                     [&](const Node& state) { weights[static_cast<Slot>(state.value)] = 1; });
    for (const auto& [slot, weight] : weights) {
      if (slot == model_.slot_of(of, Count::active)) stake.active_weight = weight;
      for (auto [next, end] = changes_.equal_range(slot); next != end; ++next) {
        const Change& change = model_.classes[of].changes[next->second];
        require_foreseen(change);
        stake.changes.emplace_back(next->second, weight);
        stake.opaque |= !change.adds;
      }
    }
    stake.touches = stake.active_weight != 0 || !stake.changes.empty();
    stake.opaque |= stake.touches && !atom.linear;
    spent_ += 1 + stake.changes.size();
    if (spent_ > 5 * limit::nodes)
      model_.source.fail(
          atom.test.place,
          "the invariants and classes together have more than 1,000,000 parts, which is the limit");
    return stake;
  }

  void require_foreseen(const Change& change) const {
    if (change.foreseen) return;
    model_.source.fail(
        change.place,
        text::in_quotes(model_.variables[change.slot].name) + " is in an invariant, but " +
            (change.phase == Phase::request ? "a request cannot be refused; expected a later phase"
                                            : "this change is not known at service; expected only "
                                              "constants, arguments and the state AT service"));
  }

  // Whether neither the operation nor its being abandoned can make the atom false.
  [[nodiscard]] static bool is_harmless(const Stake& stake, const ClassRules& rules) {
    return !stake.opaque && stake.active_weight == 0 &&
           std::ranges::all_of(stake.changes, [&](const auto& weighted) {
             const Change& change = rules.changes[weighted.first];
             return change.phase > Phase::service && change.amount.is_constant() &&
                    Wide{change.amount.value} * weighted.second >= 0;
           });
  }

  Formula with_stakes(const Formula& formula, ClassIndex of, std::vector<Stake>& stakes) {
    Formula own{formula.form, stakes.size()};
    if (formula.form == Form::state) stakes.push_back(stake_in(formula.index, of));
    for (const Formula& part : formula.parts) own.parts.push_back(with_stakes(part, of, stakes));
    return own;
  }

  void add_proof(ClassIndex of, std::size_t invariant) {
    ClassRules& rules = model_.classes[of];
    const std::size_t first = rules.stakes.size();
    Formula proof = with_stakes(model_.invariants[invariant].formula, of, rules.stakes);
    const std::span<const Stake> added = std::span{rules.stakes}.subspan(first);
    if (std::ranges::all_of(added, [&](const Stake& stake) { return is_harmless(stake, rules); }))
      return rules.stakes.resize(first);
    Proof& kept = rules.proofs.emplace_back(Proof{invariant, std::move(proof)});
    for (const Stake& stake : added) {
      kept.early |= stake.active_weight != 0;

      for (const auto& [index, weight] : stake.changes) {
        kept.early |= rules.changes[index].phase == Phase::service;
        rules.uniform &= !varies_with(rules.changes[index].when, 0, rules) &&
                         !varies_with(rules.changes[index].amount, 0, rules);
      }
    }
  }

  Model& model_;
  std::multimap<Slot, std::size_t> changes_;  // Of the class in hand.
  std::size_t spent_ = 0;
};

}  // namespace

void derive_conditions(Model& model) { Deriver{model}.run(); }

}  // namespace troupe::sysl::detail
