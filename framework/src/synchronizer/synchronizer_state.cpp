#include "synchronizer/synchronizer_state.hpp"

#include "runtime/observer_registry.hpp"
#include "runtime/wait_for_players.hpp"
#include "text/wording.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/log.hpp"

namespace troupe::sysl::detail {

using troupe::detail::if_memory_allows;
using troupe::detail::PlayerState;
using troupe::detail::TrackedWait;
using troupe::detail::until_allocated;
using troupe::detail::WaitResult;
using Step = OperationEvent::Kind;

// One player's call. It holds the lock, and tells players and observers whenever it lets go.
class SynchronizerState::Visit {
 public:
  Visit(SynchronizerState& state, PlayerState& its_player)
      : player{its_player},
        state_{state},
        observers_{troupe::detail::ObserverRegistry::of(player).observers()} {
    lock();
  }
  ~Visit() {
    const bool last = leaving && --state_.users_ == 0;
    unlock();
    if (last) delete &state_;
  }
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;

  void lock() noexcept { state_.mutex_.lock(); }
  void unlock() noexcept {
    state_.mutex_.unlock();
    if (report_) [[unlikely]] {
      publish();
    }
    wakeups.deliver();
  }

  void note(Step kind, Ticket ticket) {
    if (observers_) [[unlikely]] {
      if_memory_allows([&] { record(kind, state_.arbiter_.record(ticket)); });
    }
  }

  PlayerState& player;
  troupe::detail::Wakeups wakeups;
  bool leaving = false;  // It ends one use of the state.

 private:
  struct Report {
    std::shared_ptr<const Model> model;  // The state may be gone by the time that it is published.
    std::vector<std::pair<OperationEvent, std::vector<std::int64_t>>> events = {};
  };

  void record(Step kind, const Arbiter::Record& operation) {
    if (!report_) report_ = std::make_unique<Report>(Report{state_.model});
    const ClassRules& rules = state_.model->classes[operation.of];
    report_->events.emplace_back(
        OperationEvent{
            kind, ++state_.events_, state_.model->name, rules.id->name, operation.serial, {}},
        std::vector(operation.cells.begin(),
                    operation.cells.begin() + std::ssize(rules.arguments)));
  }

  void publish() noexcept {
    const std::unique_ptr<Report> report = std::move(report_);
    for (auto& [event, arguments] : report->events) {
      event.arguments = arguments;
      for (const std::shared_ptr<Observer>& observer : *observers_) observer->on_operation(event);
    }
  }

  SynchronizerState& state_;
  const troupe::detail::Observers observers_;
  std::unique_ptr<Report> report_;
};

Ticket SynchronizerState::request(const Call& call, TimePoint deadline, Handle handle) {
  PlayerState& player = PlayerState::current();
  const ClassId& id = *PrivateAccess::id(call);
  if (id.specification != model->id || id.index >= model->classes.size()) [[unlikely]] {
    throw UsageError{player.describe() + " requests " + text::in_quotes(id.name) +
                     " of the synchronizer " + text::in_quotes(model->name) +
                     ", but took that class from other rules"};
  }
  const troupe::detail::PausableDeadline limit{deadline};
  player.checkpoint();
  const Owner owner{&player, player.has_on_its_stack(handle.address), handle.is_private};
  Visit visit{*this, player};
  if (owners_.size() <= arbiter_.tickets()) [[unlikely]] {
    pending_.resize(arbiter_.tickets() + 1);
    owners_.resize(arbiter_.tickets() + 1);
  }
  Ticket ticket = nobody;
  try {
    ticket = arbiter_.request(static_cast<ClassIndex>(id.index), PrivateAccess::data(call).data());
    visit.note(Step::requested, ticket);
    if (arbiter_.waiting() == 1 && until_allocated([&] { return arbiter_.is_enabled(ticket); })) {
      arbiter_.service(ticket);
      set_owner(ticket, player, owner);
      visit.note(Step::serviced, ticket);
      ++users_;
      return ticket;
    }
  } catch (const Fault& fault) {
    if (ticket != nobody) visit.note(Step::withdrawn, ticket);
    arbiter_.withdraw(fault.culprit);
    fail(fault);
  }
  ticket = await(visit, ticket, limit.get());
  if (ticket != nobody) set_owner(ticket, player, owner);
  return ticket;
}

// A player whose operation is taken by another goes on counting it, which only costs a little time.
void SynchronizerState::set_owner(Ticket ticket, PlayerState& caller, Owner owner) noexcept {
  if (owners_[ticket].player == &caller && owners_[ticket].has_it_on_stack) --caller.possessions;
  if (owner.has_it_on_stack) ++caller.possessions;
  owners_[ticket] = owner;
}

void SynchronizerState::note_move(Ticket ticket, const void* address) noexcept {
  PlayerState& player = until_allocated(PlayerState::current);
  const Owner owner{&player, player.has_on_its_stack(address)};
  const std::lock_guard guard{mutex_};
  set_owner(ticket, player, owner);
}

TrackedWait::Needs SynchronizerState::name_blockers(
    Ticket ticket, const Pending& pending, const troupe::detail::BlockerVisitor& visit) noexcept {
  const std::lock_guard guard{mutex_};
  if (pending.withdrawn || arbiter_.record(ticket).is_active) return TrackedWait::Needs::all;
  const auto name = [&](Ticket obstacle) {
    if (!arbiter_.record(obstacle).is_active)
      return visit({.player = &pending_[obstacle]->waiter.player(), .only_ahead = true});
    const Owner& owner = owners_[obstacle];
    // A player that waits for its own operation may well have left it for another to end.
    const bool may_be_lent = owner.player == &pending.waiter.player() && !owner.is_certain;
    visit({.player = may_be_lent ? nullptr : owner.player, .supposed = !owner.has_it_on_stack});
  };
  try {
    const bool any = arbiter_.for_each_obstacle(ticket, std::cref(name));
    return any ? TrackedWait::Needs::one : TrackedWait::Needs::all;
  } catch (...) {
    return TrackedWait::Needs::all;  // It has named nobody. Whoever serves it will meet the fault.
  }
}

bool SynchronizerState::waits_for_own_operation(Ticket ticket, const Pending& pending) noexcept {
  const PlayerState& player = pending.waiter.player();
  if (pending.withdrawn || arbiter_.record(ticket).is_active) return false;
  std::size_t own = 0;
  std::size_t others = 0;
  const auto count = [&](Ticket obstacle) {
    const Owner& owner = owners_[obstacle];
    ++(owner.player == &player && !owner.is_certain ? own : others);
  };
  try {
    const bool any = arbiter_.for_each_obstacle(ticket, std::cref(count));
    return own > 0 && (!any || others == 0);
  } catch (...) {
    return false;
  }
}

Ticket SynchronizerState::await(Visit& visit, Ticket ticket, TimePoint deadline) {
  Pending pending{{visit.player, visit.player.receptive(), "service of the operation",
                   model->name_of(arbiter_.record(ticket).of)}};
  pending_[ticket] = &pending;
  ++users_;
  serve(visit);
  const bool untimed = deadline == troupe::detail::never;
  const bool warn = untimed && !has_warned_ && waits_for_own_operation(ticket, pending);
  has_warned_ = has_warned_ || warn;
  visit.unlock();
  if (warn) {
    if_memory_allows([&] {
      log(LogLevel::warning, model->name +
                                 ": a request waits for an operation of its own player, " +
                                 "which is a deadlock unless another player ends that");
    });
  }
  troupe::detail::WaitForPlayers wait{pending.waiter, TrackedWait::WayOut::exception,
                                      [&](const troupe::detail::BlockerVisitor& visitor) {
                                        return name_blockers(ticket, pending, visitor);
                                      }};
  // A wait that ends by itself is no deadlock.
  const WaitResult result = untimed ? wait.wait() : pending.waiter.wait(deadline);
  visit.lock();
  const bool is_serviced =
      result == WaitResult::woken && !pending.withdrawn && !wait.is_broken_off();
  if (is_serviced && !pending.waiter.was_interrupted_in_pause()) return ticket;
  visit.leaving = true;
  if (is_serviced) {
    visit.note(Step::abandoned, ticket);
    arbiter_.abandon(ticket);
    serve(visit);
    visit.player.deliver();
  }
  if (!pending.withdrawn) {
    withdraw(visit, ticket);
    serve(visit);
  }
  if (result == WaitResult::interrupted) visit.player.deliver();
  if (wait.is_broken_off()) wait.throw_as_victim();
  if (pending.fault) fail(*pending.fault);
  return nobody;
}

void SynchronizerState::complete(Ticket ticket) {
  PlayerState& player = PlayerState::current();
  player.allow_preemption();
  Visit visit{*this, player};
  visit.leaving = true;
  set_owner(ticket, player, {});
  try {
    arbiter_.complete(ticket);
  } catch (const Fault& fault) {
    visit.note(Step::abandoned, ticket);
    arbiter_.abandon(ticket);
    serve(visit);
    fail(fault);
  }
  visit.note(Step::completed, ticket);  // Its record stays until the next request.
  serve(visit);
}

void SynchronizerState::abandon(Ticket ticket) noexcept {
  PlayerState& player = PlayerState::current();
  player.allow_preemption();
  Visit visit{*this, player};
  visit.leaving = true;
  set_owner(ticket, player, {});
  visit.note(Step::abandoned, ticket);
  arbiter_.abandon(ticket);
  serve(visit);
}

void SynchronizerState::close() noexcept {
  Visit visit{*this, PlayerState::current()};
  visit.leaving = true;
}

void SynchronizerState::serve(Visit& visit) noexcept {
  if (arbiter_.waiting() > 0) serve_waiting(visit);
}

void SynchronizerState::serve_waiting(Visit& visit) noexcept {
  for (;;) {
    try {
      const Ticket next = until_allocated([this] { return arbiter_.choose(); });
      if (next == nobody) return;
      if (visit.wakeups.claim(pending_[next]->waiter)) {
        warm_up(arbiter_.record(next).next);
        arbiter_.service(next);
        visit.note(Step::serviced, next);
      } else {
        withdraw(visit, next);
      }
    } catch (const Fault& fault) {
      pending_[fault.culprit]->fault = fault;
      static_cast<void>(visit.wakeups.claim(pending_[fault.culprit]->waiter));
      withdraw(visit, fault.culprit);
    }
  }
}

// In a long queue, the stacks of the next to be served have long since left the caches.
void SynchronizerState::warm_up(Ticket in_line) const noexcept {
  if (in_line == nobody) return;
  const auto fetch = [](const void* place, std::ptrdiff_t from, std::ptrdiff_t to) {
    for (; from < to; from += 64) {
      __builtin_prefetch(static_cast<const char*>(place) + from, 1);
      std::atomic_signal_fence(std::memory_order_seq_cst);  // Or GCC drops the loop as useless.
    }
  };
  fetch(&pending_[in_line]->waiter.player(), 0, sizeof(PlayerState));
  const Ticket behind = arbiter_.record(in_line).next;
  if (behind == nobody) return;
  fetch(pending_[behind], -448, 1024);
  fetch(arbiter_.record(behind).cells.data(), 0, 1);
}

void SynchronizerState::withdraw(Visit& visit, Ticket ticket) noexcept {
  pending_[ticket]->withdrawn = true;
  visit.note(Step::withdrawn, ticket);
  arbiter_.withdraw(ticket);
}

void SynchronizerState::fail(const Fault& fault) const {
  throw ArithmeticError{model->source.where(fault.place) + ": " + fault.why};
}

std::int64_t SynchronizerState::state(Slot slot) {
  PlayerState::current().allow_preemption();
  const std::lock_guard guard{mutex_};
  return arbiter_.state(slot);
}

const std::string& SynchronizerState::class_of(Ticket ticket) {
  const std::lock_guard guard{mutex_};
  return model->name_of(arbiter_.record(ticket).of);
}

}  // namespace troupe::sysl::detail
