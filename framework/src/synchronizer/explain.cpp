#include <algorithm>

#include "synchronizer/spelling.hpp"

namespace troupe::sysl {
namespace detail {
namespace {

Node changed_by(Node value, const Change& change) {
  const bool lowers = change.amount.form == Form::subtract &&
                      change.amount.parts[0].is_constant() && change.amount.parts[0].value == 0;
  Node after = change.amount;
  if (change.adds && lowers) {
    after = combine(Form::subtract, {value, change.amount.parts[1]});
  } else if (change.adds) {
    const bool negative = change.amount.is_constant() && change.amount.value < 0;
    after = combine(negative ? Form::subtract : Form::add,
                    {value, negative ? combine(Form::negate, {change.amount}) : change.amount});
  }
  // So that a variable with many conditional changes is not spelt out twice for each.
  if (change.adds && !change.when.is_constant())
    return combine(Form::add,
                   {std::move(value), combine(Form::choose, {change.when, change.amount, {}})});
  return combine(Form::choose, {change.when, std::move(after), std::move(value)});
}

// The node as it will be once an operation of the class has been serviced, or has `completed`.
Node anticipated(const Model& model, ClassIndex of, Node node, bool completed) {
  for (Node& part : node.parts) part = anticipated(model, of, std::move(part), completed);
  if (node.form != Form::state) return node;
  const std::size_t slot = node.index();
  if (!completed && slot == model.slot_of(of, Count::active))
    return combine(Form::add, {node, {.value = 1}});
  std::size_t shown = 0;
  for (const Phase phase : {Phase::service, Phase::active, Phase::term}) {
    for (const Change& change : model.classes[of].changes) {
      if (change.slot == slot && change.phase == phase && ++shown <= limit::depth)
        node = changed_by(std::move(node), change);
    }
    if (!completed) break;
  }
  return node;
}

std::vector<Explanation::Reason> conditions_of(const Model& model, ClassIndex of) {
  const ClassRules& rules = model.classes[of];
  std::vector<Explanation::Reason> reasons;
  reasons.reserve(rules.excluded.size());
  for (const ClassIndex other : rules.excluded)
    reasons.push_back(
        {spell(model, state_at(model.slot_of(other, Count::active))) + " = 0", "exclusion"});
  for (const Condition& condition : rules.conditions)
    reasons.push_back({spell(model, condition.test, of), condition.source});
  for (const Proof& proof : rules.proofs) {
    const Node& invariant = model.invariants[proof.invariant].test;
    std::string last = spell(model, invariant);
    for (const bool completed : {false, true}) {
      std::string text = spell(model, anticipated(model, of, invariant, completed), of);
      if (text == std::exchange(last, text) || text == spell(model, invariant)) continue;
      reasons.push_back({std::move(text), "invariant, however the operations in progress end"});
    }
  }
  return reasons;
}

std::vector<std::string> order_of(const Model& model, ClassIndex of) {
  const ClassRules& rules = model.classes[of];
  const auto when = [&](const Node& test) {
    return test.is_constant() && test.value != 0 ? "" : " when " + spell(model, test);
  };
  std::vector<std::string> order;
  order.reserve(rules.superiors.size());
  for (const Superior& link : rules.superiors) {
    order.push_back(
        (link.among == Among::enabled ? "after every enabled " : "after every waiting ") +
        spell(model, {link.higher}, "") + when(link.when));
  }
  for (const Ranking& ranking : rules.rankings) {
    order.push_back("highest " + spell(model, ranking.rank, of) + " first, among " +
                    (ranking.among == Among::enabled ? "those enabled" : "all requests") +
                    when(ranking.when));
  }
  if (!rules.queue.empty())
    order.push_back("first come, first served among " + spell(model, rules.queue, ", "));
  for (const Promise& promise : rules.promises) {
    constexpr std::array how{" has been true", " is true repeatedly", " stays true"};
    order.push_back("serviced in the end if " + spell(model, promise.condition, of) +
                    how.at(static_cast<std::size_t>(promise.holds)));
  }
  return order;
}

}  // namespace
}  // namespace detail

std::vector<Explanation> Specification::explain() const {
  std::vector<Explanation> all;
  all.reserve(data_->classes.size());
  for (detail::ClassIndex of = 0; of < data_->classes.size(); ++of) {
    all.push_back(
        {data_->name_of(of), detail::conditions_of(*data_, of), detail::order_of(*data_, of)});
  }
  return all;
}

}  // namespace troupe::sysl
