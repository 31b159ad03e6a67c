// What a waiting request is sure to be waiting for; see Arbiter. A condition on the state is not
// among that, since an operation that has yet to be requested could make it true.

#include <algorithm>

#include "synchronizer/arbiter.hpp"

namespace troupe::sysl::detail {

bool Arbiter::for_each_obstacle(Ticket ticket, const std::function<void(Ticket)>& visit) {
  const ClassIndex of = records_[ticket].of;
  if (!is_excluded(of) && visit_holders_of_capacity(ticket, visit)) return true;
  for (const ClassIndex other : rules_of(ticket).excluded) for_each_active(other, visit);
  for_each_request_ahead(ticket, visit);
  return false;
}

void Arbiter::for_each_active(ClassIndex of, const std::function<void(Ticket)>& visit) const {
  for (Ticket each = classes_[of].active.first; each != nobody; each = records_[each].next)
    visit(each);
}

// The first of each class that goes before it: by arrival, by priority, or by a promise.
void Arbiter::for_each_request_ahead(Ticket ticket, const std::function<void(Ticket)>& visit) {
  const ClassRules& rules = rules_of(ticket);
  const auto older_request_of = [&](ClassIndex other) {
    const Ticket first = classes_[other].waiting.first;
    return first != nobody && records_[first].serial < records_[ticket].serial ? first : nobody;
  };
  for (const ClassIndex other : rules.queue) {
    if (const Ticket older = older_request_of(other); older != nobody) visit(older);
  }
  for (const Superior& link : rules.superiors) {
    const Ticket first = classes_[link.higher].waiting.first;
    const bool always =
        link.among == Among::requests && link.when.is_constant() && link.when.value != 0;
    if (always && first != nobody) visit(first);
  }
  for (const ClassIndex other : rules.excluded) {
    const Ticket older = older_request_of(other);
    if (older == nobody || !is_excluded(other)) continue;
    const Record& record = records_[older];
    if (record.promised || record.serial <= classes_[other].promised_through) visit(older);
  }
}

// As in `active(read) <= 3`, where no new operation can help.
bool Arbiter::limits_only_active_counts(const Atom& atom) const noexcept {
  const auto is_such = [this](const std::pair<Slot, std::int64_t>& term) {
    const auto [slot, weight] = term;
    return weight < 0 && slot >= model_->variables.size() &&
           slot == model_->slot_of(model_->class_of(slot), Count::active);
  };
  return atom.linear && std::ranges::all_of(atom.weights, is_such);
}

// Returns false unless only the end of an active operation can make room for the request.
bool Arbiter::visit_holders_of_capacity(Ticket ticket, const std::function<void(Ticket)>& visit) {
  const ClassRules& rules = rules_of(ticket);
  // Where all requests are alike, no other could be serviced either.
  if (classes_.size() == 1 && rules.uniform && !rules.changes_at_request &&
      !model_->looks_at_requests && !is_enabled(ticket)) {
    for_each_active(0, visit);
    return true;
  }
  for (const Proof& proof : rules.proofs) {
    if (proof.formula.form != Form::state || !proof.early) continue;
    const Atom& atom = model_->atoms[rules.stakes[proof.formula.index].atom];
    if (!limits_only_active_counts(atom) || is_certain(proof.formula, ticket, false)) continue;
    for (const auto& [slot, weight] : atom.weights) for_each_active(model_->class_of(slot), visit);
    return true;
  }
  return false;
}

}  // namespace troupe::sysl::detail
