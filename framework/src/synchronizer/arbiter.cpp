#include "synchronizer/arbiter.hpp"

#include <algorithm>
#include <limits>

namespace troupe::sysl::detail {
namespace {

// Taking back one of several large additions could leave a sum that does not fit.
std::int64_t clamped(Wide value) noexcept {
  using Limits = std::numeric_limits<std::int64_t>;
  return static_cast<std::int64_t>(std::clamp<Wide>(value, Limits::min(), Limits::max()));
}

}  // namespace

Arbiter::Arbiter(const Model& model)
    : model_{&model},
      state_(model.slots()),
      exposures_(model.atoms.size()),
      classes_(model.classes.size()) {
  for (std::size_t slot = 0; slot < model.variables.size(); ++slot) {
    state_[slot] = model.variables[slot].initial;
    if (!model.variables[slot].layered) continue;
    layers_.resize(model.variables.size());
    layers_[slot].assign(0, state_[slot]);
  }
}

Ticket Arbiter::request(ClassIndex of, const std::int64_t* arguments) {
  if (free_ == nobody) {
    records_.emplace_back();
    free_ = static_cast<Ticket>(records_.size() - 1);
  }
  const ClassRules& rules = model_->classes[of];
  Record& record = records_[free_];
  if (record.cells.size() < rules.cells.size()) record.cells.resize(rules.cells.size());
  const Ticket ticket = std::exchange(free_, record.next);
  for (std::size_t i = 0; i < rules.arguments.size(); ++i) record.cells[i] = arguments[i];
  for (const Change& change : rules.changes) record.cells[change.cell + 1] = 0;
  record.of = of;
  record.is_active = record.promised = record.favoured = false;
  record.serial = ++requests_;
  join(classes_[of].waiting, ticket);
  ++count(of, Count::waiting);
  ++waiting_;
  ++version_;

  remember(Moment::at_request, ticket);
  for (const auto& [cell, test] : rules.noted_at_request)
    record.cells[cell] = evaluate(test, ticket);
  if (rules.changes_at_request) run_phase(Phase::request, ticket);
  remember(Moment::after_request, ticket);
  return ticket;
}

void Arbiter::service(Ticket ticket) {
  Record& record = records_[ticket];
  const ClassRules& rules = rules_of(ticket);
  foresee(ticket);
  ++version_;
  for (const Change& change : rules.changes) {
    if (change.phase == Phase::service) make(change, ticket);
  }
  remember(Moment::at_active, ticket);
  for (const Change& change : rules.changes) {
    if (change.phase == Phase::active && !change.foreseen) work_out(change, ticket);
  }
  leave(classes_[record.of].waiting, ticket);
  join(classes_[record.of].active, ticket);
  record.is_active = true;
  --waiting_;
  --count(record.of, Count::waiting);
  ++count(record.of, Count::active);
  ++count(record.of, Count::serviced);
  expose(ticket, 1);
}

void Arbiter::complete(Ticket ticket) {
  const Record& record = records_[ticket];
  const ClassRules& rules = rules_of(ticket);
  for (const Change& change : rules.changes) {
    if (change.phase == Phase::active) make(change, ticket);
  }
  run_phase(Phase::term, ticket);
  if (!layers_.empty()) {
    for (const Change& change : rules.changes) {
      const std::int64_t serial = record.cells[change.cell + 1];
      if (serial != 0 && !change.adds && model_->variables[change.slot].layered)
        layers_[change.slot].make_final(serial);
    }
  }
  ++count(record.of, Count::terminated);
  retire(ticket);
}

void Arbiter::withdraw(Ticket ticket) noexcept {
  take_back(ticket);
  retire(ticket);
}

void Arbiter::abandon(Ticket ticket) noexcept {
  // It gives up its place in a sequence, unless another operation has already followed it.
  const ClassIndex of = records_[ticket].of;
  const bool followed = std::ranges::any_of(rules_of(ticket).followers, [&](ClassIndex follower) {
    return count(follower, Count::serviced) >= count(of, Count::serviced);
  });
  followed ? ++count(of, Count::terminated) : --count(of, Count::serviced);
  withdraw(ticket);
}

void Arbiter::retire(Ticket ticket) noexcept {
  Record& record = records_[ticket];
  if (record.is_active) {
    expose(ticket, -1);
  } else {
    --waiting_;
  }
  leave(record.is_active ? classes_[record.of].active : classes_[record.of].waiting, ticket);
  --count(record.of, record.is_active ? Count::active : Count::waiting);
  record.next = std::exchange(free_, ticket);
  ++version_;
}

void Arbiter::join(Line& line, Ticket ticket) noexcept {
  records_[ticket].previous = line.last;
  records_[ticket].next = nobody;
  (line.last != nobody ? records_[line.last].next : line.first) = ticket;
  line.last = ticket;
}

void Arbiter::leave(Line& line, Ticket ticket) noexcept {
  const Record& record = records_[ticket];
  (record.previous != nobody ? records_[record.previous].next : line.first) = record.next;
  (record.next != nobody ? records_[record.next].previous : line.last) = record.previous;
}

void Arbiter::remember(Moment moment, Ticket ticket) noexcept {
  for (const auto& [slot, cell] : rules_of(ticket).snapshots[static_cast<std::size_t>(moment)])
    records_[ticket].cells[cell] = state_[slot];
}

void Arbiter::work_out(const Change& change, Ticket ticket) {
  const std::int64_t applies = evaluate(change.when, ticket);
  records_[ticket].cells[change.cell] = applies != 0 ? evaluate(change.amount, ticket) : 0;
  records_[ticket].cells[change.cell + 1] = applies;
}

void Arbiter::foresee(Ticket ticket) {
  if (records_[ticket].prepared == version_) return;
  remember(Moment::at_service, ticket);
  for (const Change& change : rules_of(ticket).changes) {
    if (change.foreseen) work_out(change, ticket);
  }
  records_[ticket].prepared = version_;
}

// All of a phase's changes are worked out from the state before any is made.
void Arbiter::run_phase(Phase phase, Ticket ticket) {
  const std::vector<Change>& changes = rules_of(ticket).changes;
  for (const Change& change : changes) {
    if (change.phase == phase && !change.foreseen) work_out(change, ticket);
  }
  for (const Change& change : changes) {
    if (change.phase == phase) make(change, ticket);
  }
}

// Afterwards the change's second cell has its serial. An assignment that is not layered leaves the
// old value in its first.
void Arbiter::make(const Change& change, Ticket ticket) {
  std::int64_t& amount = records_[ticket].cells[change.cell];
  std::int64_t& serial = records_[ticket].cells[change.cell + 1];
  if (serial == 0) return;
  std::int64_t& value = state_[change.slot];
  std::int64_t result = amount;
  if (change.adds && __builtin_add_overflow(value, amount, &result))
    throw Fault{ticket, change.place, why_no_result(Form::add, amount)};
  serial = ++changes_;
  if (!layers_.empty() && model_->variables[change.slot].layered) {
    change.adds ? layers_[change.slot].add(amount) : layers_[change.slot].assign(serial, amount);
  } else if (!change.adds) {
    amount = value;
  }
  value = result;
}

void Arbiter::take_back(Ticket ticket) noexcept {
  const std::vector<std::int64_t>& cells = records_[ticket].cells;
  const std::vector<Change>& changes = rules_of(ticket).changes;
  for (const Phase phase : {Phase::term, Phase::active, Phase::service, Phase::request}) {
    for (std::size_t i = changes.size(); i-- > 0;) {
      const Change* const change = &changes[i];
      const std::int64_t amount = cells[change->cell];
      const std::int64_t serial = cells[change->cell + 1];
      if (change->phase != phase || serial <= 1) continue;
      std::int64_t& value = state_[change->slot];
      if (model_->variables[change->slot].layered) {
        layers_[change->slot].take_back(serial, change->adds, amount);
        value = clamped(layers_[change->slot].value());
      } else {
        value = change->adds ? clamped(Wide{value} - amount) : amount;
      }
    }
  }
}

void Arbiter::expose(Ticket ticket, int sign) noexcept {
  for (const Stake& stake : rules_of(ticket).stakes) {
    if (!stake.touches) continue;
    Exposure& exposure = exposures_[stake.atom];
    exposure.touching += sign;
    if (stake.opaque) {
      exposure.opaque += sign;
    } else {
      const Swing swing = swing_of(stake, ticket);
      const Wide worst = std::min({Wide{0}, -swing.at_service, swing.at_end});
      exposure.worst += sign > 0 ? worst : -worst;
    }
  }
}

void Arbiter::fingerprint(std::span<const Ticket> live, std::vector<std::int64_t>& out) const {
  for (Slot slot = 0; slot < state_.size(); ++slot) {
    if (model_->read[slot]) out.push_back(state_[slot]);
  }
  for (const Layers& layers : layers_) {
    out.push_back(std::ssize(layers.all()));
    for (const Layers::Layer& layer : layers.all())
      out.insert(out.end(), {layer.assigned, clamped(layer.added)});
  }
  // Only the differences between a sequence's counts matter.
  for (const Sequence& sequence : model_->sequences) {
    const auto serviced = [&](ClassIndex of) {
      return state_[model_->slot_of(of, Count::serviced)];
    };
    for (const ClassIndex member : sequence.members)
      out.push_back(serviced(member) - serviced(sequence.members[0]));
  }
  for (const Ticket ticket : live) fingerprint(ticket, out);
}

void Arbiter::fingerprint(Ticket ticket, std::vector<std::int64_t>& out) const {
  const Record& record = records_[ticket];
  const ClassRules& rules = rules_of(ticket);
  out.insert(out.end(), {record.of, record.is_active ? 2 : static_cast<int>(is_owed(ticket))});
  out.insert(out.end(), record.cells.begin(), record.cells.begin() + std::ssize(rules.arguments));
  for (const auto& [cell, test] : rules.noted_at_request) out.push_back(record.cells[cell]);
  for (std::size_t moment = 0; moment < (record.is_active ? moments : 2); ++moment) {
    for (const Snapshot& snapshot : rules.snapshots.at(moment))
      out.push_back(record.cells[snapshot.cell]);
  }
  for (const Change& change : rules.changes) {
    const std::int64_t serial = record.cells[change.cell + 1];
    if (!record.is_active && change.phase != Phase::request) continue;
    const bool layered = serial > 1 && model_->variables[change.slot].layered;
    out.push_back(layered ? 1 + static_cast<std::int64_t>(layers_[change.slot].count_up_to(serial))
                          : std::min<std::int64_t>(serial, 1));
    if (serial != 0) out.push_back(record.cells[change.cell]);
  }
}

}  // namespace troupe::sysl::detail
