#include "interaction/run.hpp"

#include <algorithm>
#include <utility>

#include "interaction/stop_relay.hpp"
#include "runtime/text.hpp"
#include "runtime/tracked_wait.hpp"

namespace troupe::detail {

Run::Run(const Script& script, Lane& lane)
    : script_{script}, lane_{lane}, protocol_{script.plan}, seats_(script.roles.size()) {
  own_family_.interaction = &script.resource;
  own_family_.key = &key_;
}

void Run::place(Run* parent, const std::string& key) {
  key_ = key;
  parent_ = parent;
  depth_ = parent != nullptr ? parent->depth_ + 1 : 0;
  family_ = parent != nullptr ? parent->family_ : &own_family_;
}

void Run::begin_transaction(std::uint64_t age) {
  transaction_.begin(parent_ != nullptr ? &parent_->transaction_ : nullptr, age, this);
}

void Run::start(Seat& seat, Section& section) {
  script_.resource.touch(Touch::read);
  static_cast<void>(protocol_.begin());
  ObserverRegistry& audience = ObserverRegistry::of(seat.player);
  observers_ = parent_ != nullptr ? seat.observers : audience.observers();
  id_ = observers_ || seat.player.simulator != nullptr ? audience.next_run_id()
                                                       : audience.any_run_id();
  stop_requested_ = locks_given_up_ = false;
  fault_unrecorded_ = compensation_error_unrecorded_ = false;
  leader_ = &seat;
  for (Seat* member : seats_) {
    member->seated = true;
    if (member->outer != nullptr) member->outer->inner = member;
  }
  // An interruption that came during the guard has yet to reach the nested run.
  if (parent_ != nullptr && parent_->signalled_ &&
      !std::ranges::all_of(seats_, [](Seat* member) { return is_shielded(*member); })) {
    abandon(section);
  }
  if (observers_ || seat.observed()) {
    section.unlock();
    for (const Seat* member : seats_) member->introduce(observers_);
    seat.observers = observers_;
    seat.run_id = id_;
    seat.report_for_run(Event::Kind::run_started);
    section.lock();
  }
  seat.run_id = id_;
  start_stage(seat, section);
}

void Run::take_part(Seat& seat) noexcept {
  seat.run_id = id_;
  if (seat.observers != observers_) seat.observers = observers_;
  seat.player.transaction = &transaction_;
  for (;;) {
    // Nobody gives a player another order until it has acted on this one, under the lock.
    const Order order = seat.order.load(std::memory_order_acquire);
    if (order == Order::leave) break;
    seat.order.store(Order::wait, std::memory_order_relaxed);
    seat.stage = protocol_.stage();
    if (order == Order::perform) {
      perform(seat);
    } else {
      Section section{*family_};
      lead(seat, section);
    }
  }
  // The run's own transaction may already belong to the next cast.
  seat.player.transaction = parent_ != nullptr ? &parent_->transaction_ : nullptr;
}

void Run::perform(Seat& seat) noexcept {
  PlayerState& player = seat.player;
  player.alarm = std::min(seat.outside_alarm, stage_deadline_);
  if (seat.stage != body_stage) player.urgent.store(false, std::memory_order_relaxed);
  seat.report(Event::Kind::role_started);

  bool interrupted = false;
  seat.in_body = true;
  const RoleBody& body = script_.stages[seat.stage].bodies[seat.role];
  std::optional<Raising> raising =
      seat.try_to(script_, seat.role, [&] { body(seat.act, seat.object); }, interrupted);
  seat.in_body = false;
  seat.stop_relay.reset();

  // A nested run that was only cut short by this stage's interruption has nothing to add to it.
  if (raising && raising->nested && raising->nested->only_abandoned &&
      (player.pending() & signal()) != signal::none) {
    raising.reset();
    interrupted = true;
  }
  player.allow_preemption();
  player.check_alarm();
  if (raising) {
    seat.report(Event::Kind::role_raised, raising->raised.exception, raising->raised.message);
    raising->reported = true;
  } else {
    seat.report(interrupted ? Event::Kind::role_interrupted : Event::Kind::role_finished);
  }

  Section section{*family_, Touch::read};
  if (raising || family_->interior_waits > 0) family_->touch(Touch::write);
  seat.arrival.set();
  seat.performing = false;
  if (raising) raise(std::move(*raising), section);
  notice_loss(seat, section);
  if (protocol_.role_stopped() == Step::wait) {
    await_order(seat, section);
  } else {
    if (player.simulator != nullptr) [[unlikely]] {
      section.unlock();
      follow_arrivals(seat);
      section.lock();
    }
    lead(seat, section);
  }
}

[[gnu::noinline]] void Run::follow_arrivals(const Seat& seat) const noexcept {
  seat.player.allow_preemption();
  family_->touch(Touch::write);
  for (const Seat* member : seats_) member->arrival.follow();
}

// Entered with the lock held; may leave it either way.
void Run::await_order(Seat& seat, Section& section) noexcept {
  for (Signals signals = seat.lost ? signal::none : seat.outside_signals & signal::lost;;) {
    Waiter waiter{seat.player, signals, "the other roles"};
    seat.block({&waiter, &seat, this, nullptr, false}, section);
    if (seat.await(waiter, section, never) == WaitResult::woken) return;
    section.lock();
    seat.end_wait();
    if (seat.seated) notice_loss(seat, section);
    if (seat.order.load() != Order::wait) return;
    signals = signal::none;
  }
}

[[gnu::noinline]] bool Run::raise(Raising raising, Effects& effects) noexcept {
  family_->touch(Touch::write);
  if (!protocol_.raise(raising.cause())) return false;
  if (!if_memory_allows([&] { raised_.push_back(std::move(raising)); })) {
    fault_unrecorded_ = true;
    static_cast<void>(protocol_.raise(Cause::abandon));
  }
  signal_players(effects);
  return true;
}

bool Run::request_stop(Effects& effects) {
  if (protocol_.verdict() != Verdict::open) return false;
  if (std::exchange(stop_requested_, true)) return true;
  return raise_own(none, node::stopped, effects,
                   [this] { return script_.name + " was asked to stop"; });
}

[[gnu::noinline]] void Run::raise_loss(Seat& seat, Effects& effects) {
  if (std::exchange(seat.lost, true)) return;
  raise_own(seat.role, node::player_lost, effects, [&] {
    return "the runtime of player " + quoted(seat.player.name) + " is being destroyed";
  });
  abandon(effects);
}

TimePoint Run::expire(TimePoint time, Effects& effects) noexcept {
  if (time < deadline_) return deadline_;
  deadline_ = never;
  const StageIndex stage = protocol_.stage();
  raise_own(none, node::timeout, effects, [&] {
    return script_.describe(stage) + " ran past its deadline of " +
           to_text(script_.stages[stage].deadline);
  });
  return never;
}

void Run::abandon(Effects& effects) noexcept {
  if (protocol_.raise(Cause::abandon)) signal_players(effects);
}

bool Run::is_shielded(const Seat& seat) noexcept {
  return (seat.outside_signals & seat.outer->run.signal()) == signal::none;
}

void Run::change_signals(Effects& effects) noexcept {
  const bool interrupted = protocol_.interrupted() && protocol_.step() != Step::leave;
  if (interrupted == std::exchange(signalled_, interrupted)) return;
  for (Seat* seat : seats_) {
    if (interrupted) seat->player.urgent.store(true, std::memory_order_relaxed);
    if (!interrupted) {
      seat->player.clear(signal());
    } else if (seat->waiting()) {
      seat->player.post(signal());  // Its role is over, so it need not wake.
    } else {
      seat->player.send(signal(), effects.wakeups);
      if (seat->inner != nullptr && !is_shielded(*seat->inner)) seat->inner->run.abandon(effects);
    }
  }
  if (interrupted && stop_source_.stop_possible()) effects.stop(stop_source_);
}

std::uint64_t Run::add_compensation(Seat& seat, std::unique_ptr<Task> task) {
  auto compensation = std::make_unique<Compensation>();
  compensation->seat = &seat;
  compensation->task = std::move(task);
  const Section section{*family_};
  compensation->sequence = ++family_->compensations;
  compensations_.add(std::move(compensation));
  return family_->compensations;
}

std::stop_token Run::stop_token() {
  Section section{*family_};
  if (!stop_source_.stop_possible()) stop_source_ = {};
  if (signalled_) section.stop(stop_source_);
  return stop_source_.get_token();
}

void Run::lock_wait_begins(TrackedWait& wait) noexcept {
  Seat& seat = *Seat::of(wait.waiter.player());
  Section section{*family_};
  seat.block({&wait.waiter, &seat, nullptr, &wait, true}, section);
}

void Run::lock_wait_ends(TrackedWait& wait) noexcept {
  const Section section{*family_};
  Seat::of(wait.waiter.player())->unblock();
}

}  // namespace troupe::detail
