// The values of expressions, and whether a request is enabled; see Arbiter.

#include <algorithm>

#include "synchronizer/arbiter.hpp"

namespace troupe::sysl::detail {

std::int64_t Arbiter::value_of(const Node& node, Frame frame) {
  const auto part = [&](std::size_t index) { return value_of(node.parts[index], frame); };
  switch (node.form) {
    case Form::number: return node.value;
    case Form::state: return state_[node.index()];
    case Form::cell: return records_[frame[node.level]].cells[node.index()];
    case Form::enabled:
      return !records_[frame[node.level]].is_active && is_enabled(frame[node.level]) ? 1 : 0;
    case Form::waiting: return records_[frame[node.level]].is_active ? 0 : 1;
    case Form::active: return records_[frame[node.level]].is_active ? 1 : 0;
    case Form::for_each:
    case Form::for_some: return quantify(node, frame) ? 1 : 0;
    case Form::both: return part(0) != 0 ? part(1) : 0;
    case Form::either: return part(0) != 0 ? 1 : part(1);
    case Form::implies: return part(0) != 0 ? part(1) : 1;
    case Form::choose: return part(part(0) != 0 ? 1 : 2);
    default: break;
  }
  const std::int64_t left = part(0);
  const std::int64_t right = node.parts.size() > 1 ? part(1) : 0;
  if (const std::optional<std::int64_t> result = calculate(node.form, left, right)) return *result;
  throw Fault{frame[0], node.place, why_no_result(node.form, right)};
}

bool Arbiter::quantify(const Node& node, Frame frame) {
  const bool decisive = node.form == Form::for_some;
  for (const Line& line : {classes_[node.index()].waiting, classes_[node.index()].active}) {
    for (Ticket each = line.first; each != nobody;
         each = node.uniform ? nobody : records_[each].next) {
      frame[node.level] = each;
      if ((value_of(node.parts[0], frame) != 0) == decisive) return decisive;
    }
  }
  return !decisive;
}

bool Arbiter::is_excluded(ClassIndex of) noexcept {
  for (const ClassIndex other : model_->classes[of].excluded) {
    if (classes_[other].active.first != nobody) return true;
  }
  return false;
}

bool Arbiter::is_enabled(Ticket ticket) {
  const ClassRules& rules = rules_of(ticket);
  if (is_excluded(records_[ticket].of)) return false;
  for (const Condition& condition : rules.conditions) {
    if (evaluate(condition.test, ticket) == 0) return false;
  }
  for (const Proof& proof : rules.proofs) {
    foresee(ticket);
    if (proof.early && !is_certain(proof.formula, ticket, false)) return false;
    if (!is_certain(proof.formula, ticket, true)) return false;
  }
  return true;
}

// Whether it would hold once the operation is serviced, or has `completed`, whatever becomes of
// those in progress.
bool Arbiter::is_certain(const Formula& formula, Ticket ticket, bool completed) {
  if (formula.form != Form::state) {
    const bool first = is_certain(formula.parts[0], ticket, completed);
    return first == (formula.form == Form::either)
               ? first
               : is_certain(formula.parts[1], ticket, completed);
  }
  const Stake& stake = rules_of(ticket).stakes[formula.index];
  const Atom& atom = model_->atoms[stake.atom];
  const Exposure& exposure = exposures_[stake.atom];
  if (stake.opaque || !atom.linear)
    return exposure.touching == 0 && would_hold(atom.test, ticket, completed);
  const Swing swing = swing_of(stake, ticket);
  Wide least = atom.offset + exposure.worst + swing.at_service + (completed ? swing.at_end : 0);
  for (const auto& [slot, weight] : atom.weights) least += Wide{state_[slot]} * weight;
  return exposure.opaque == 0 && least >= 0;
}

bool Arbiter::would_hold(const Node& test, Ticket ticket, bool completed) {
  const Record& record = records_[ticket];
  supposed_ = state_;
  if (!completed) ++supposed_[model_->slot_of(record.of, Count::active)];
  for (const Phase phase : {Phase::service, Phase::active, Phase::term}) {
    for (const Change& change : rules_of(ticket).changes) {
      if (change.phase != phase || !change.foreseen || record.cells[change.cell + 1] == 0) continue;
      std::int64_t& value = supposed_[change.slot];
      if (!change.adds) value = 0;
      if (__builtin_add_overflow(value, record.cells[change.cell], &value))
        throw Fault{ticket, change.place, why_no_result(Form::add, 1)};
    }
    if (!completed) break;
  }
  state_.swap(supposed_);
  try {
    const bool holds = evaluate(test, ticket) != 0;
    state_.swap(supposed_);
    return holds;
  } catch (const Fault&) {
    state_.swap(supposed_);
    throw;
  }
}

Arbiter::Swing Arbiter::swing_of(const Stake& stake, Ticket ticket) const noexcept {
  Swing swing{stake.active_weight, -stake.active_weight};
  for (const auto& [index, weight] : stake.changes) {
    const Change& change = rules_of(ticket).changes[index];
    (change.phase == Phase::service ? swing.at_service : swing.at_end) +=
        Wide{records_[ticket].cells[change.cell]} * weight;
  }
  return swing;
}

}  // namespace troupe::sysl::detail
