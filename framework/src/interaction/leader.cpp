// The steps that the leader of a run takes between stages; see Run.

#include <algorithm>
#include <cmath>
#include <utility>

#include "interaction/deadline_timer.hpp"
#include "interaction/lane.hpp"
#include "interaction/run.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

// Releases the lock while the leader works, and lets only `signals` interrupt it meanwhile.
class Unlocked {
 public:
  Unlocked(Seat& seat, Section& section, Signals signals) noexcept
      : player_{seat.player},
        section_{section},
        unshielded_{std::exchange(player_.unshielded, signals)} {
    section_.unlock();
  }
  ~Unlocked() {
    player_.allow_preemption();
    player_.unshielded = unshielded_;
    section_.lock();
  }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;

 private:
  PlayerState& player_;
  Section& section_;
  Signals unshielded_;
};

bool is_deadlock(const Raised& raised) { return raised.is<Deadlock>(); }

template <class T>
void make_room(std::vector<T>& list, std::size_t more) {
  if (list.size() + more > list.capacity()) list.reserve(2 * list.size() + more);
}

}  // namespace

// Returns, with the lock held or not, once the seat has its next order.
[[gnu::noinline]] void Run::lead(Seat& seat, Section& section) noexcept {
  leader_ = &seat;
  for (;;) {
    ++steps_begun;
    signal_players(section);
    switch (protocol_.step()) {
      case Step::check_assertion: check_assertion(seat, section); break;
      case Step::resolve: resolve_faults(seat, section); break;
      case Step::roll_back: roll_back(seat, section); break;
      case Step::back_off: back_off(seat, section); break;
      case Step::compensate:
        if (!compensate(seat, section)) return await_order(seat, section);
        break;
      case Step::perform: return start_stage(seat, section);
      default: return finish(seat, section);
    }
  }
}

void Run::start_stage(Seat& seat, Section& section) noexcept {
  seat.stage = protocol_.stage();
  if (seat.observed()) {
    const Unlocked unlocked{seat, section, signal::none};
    seat.report_for_run(Event::Kind::stage_started);
  }
  ++steps_begun;
  leader_ = nullptr;
  stage_deadline_ = deadline_ = deadline_after(script_.stages[seat.stage].deadline);
  if (deadline_ != never && DeadlineTimer::is_wanted(seat.player)) {
    timer_ = DeadlineTimer::start(*this, seat.player, std::exchange(stage_deadline_, never));
  }
  if (stop_source_.stop_possible()) stop_source_ = std::stop_source{std::nostopstate};
  for (Seat* member : seats_) {
    member->performing = true;
    member->instruct(Order::perform, section);
  }
}

void Run::cancel_deadline(Effects& effects) noexcept {
  deadline_ = never;
  if (timer_) std::exchange(timer_, nullptr)->cancel(effects);
}

// Runs the application's code for the whole run, and raises what it throws.
template <class Work>
void Run::raise_from(Seat& seat, Section& section, const Work& work) noexcept {
  std::optional<Raising> raising;
  {
    const Unlocked unlocked{seat, section, signal() | (seat.outside_signals & signal::lost)};
    bool interrupted = false;
    raising = seat.try_to(script_, none, work, interrupted);
  }
  if (raising) raise(std::move(*raising), section);
  notice_loss(seat, section);
}

void Run::require(const std::vector<Check>& checks, const char* failure) const {
  for (const Check& check : checks) {
    if (!satisfy(check)) throw AssertionFailed{script_.describe(protocol_.stage()) + failure};
  }
}

void Run::check_assertion(Seat& seat, Section& section) noexcept {
  bool prepared = false;
  raise_from(seat, section, [&] {
    require(script_.assertions_of(seat.stage), script_.failure_of(seat.stage));
    seat.report_for_run(Event::Kind::asserted);
    // Before the outcome is decided, so that a store's refusal is a fault like any other.
    if (!transaction_.must_prepare() || script_.plan.stages[seat.stage].retries > 0) return;
    transaction_.prepare();
    prepared = true;
  });
  cancel_deadline(section);
  if (protocol_.asserted() == Step::commit || !prepared) return;
  const Unlocked unlocked{seat, section, signal::none};
  transaction_.cancel_prepare();
}

// Returns nothing if there is no memory for it, or for its place in the history.
std::optional<Resolution> Run::try_to_resolve(Seat& seat, Section& section) noexcept {
  const bool gathered = if_memory_allows([this] { make_room(resolving_, raised_.size()); });
  if (gathered) {
    std::ranges::move(raised_, std::back_inserter(resolving_));
    raised_.clear();
  }
  const Unlocked unlocked{seat, section, signal::none};
  mailboxes_.clear();
  std::optional<Resolution> resolution;
  if (!gathered) return resolution;
  if_memory_allows([&] {
    make_room(history_, 1);
    resolution = resolve(script_, seat.stage, resolving_);
  });
  return resolution;
}

void Run::resolve_faults(Seat& seat, Section& section) noexcept {
  cancel_deadline(section);
  std::optional<Resolution> resolution = try_to_resolve(seat, section);
  if (!resolution) {
    fault_unrecorded_ = true;
    if (!protocol_.abandoned()) abandon(section);
  }
  const NodeIndex node = resolution ? PrivateAccess::data(*resolution)->node : node::universal;
  if (protocol_.resolved(node) == Step::resolve) {
    const Unlocked unlocked{seat, section, signal::none};
    resolution.reset();
    return;
  }
  signal_players(section);
  const bool abandoned = protocol_.abandoned();

  const Unlocked unlocked{seat, section, signal::none};
  for (auto raising = resolving_.begin(); raising != resolving_.end(); ++raising) {
    // Every player of a nested run passes on the same signal.
    if (raising->nested &&
        std::ranges::find(resolving_, raising->nested, &Raising::nested) == raising)
      keep_compensation_errors(raising->nested->compensation_errors, nested_compensation_errors_);
  }
  if (seat.observed()) report_faults(seat);
  if (abandoned) seat.report_for_run(Event::Kind::abandoned);
  if (resolution) {
    // If only the enclosing stage interrupted a recovery, the fault that it was for still stands.
    if (!resolving_.empty() || history_.empty()) history_.push_back(*resolution);
    if (!resolving_.empty()) seat.report_for_run(Event::Kind::resolved, resolution->exception());
  }
  resolving_.clear();
  resolution.reset();
}

// Those that no role has reported as its own.
void Run::report_faults(const Seat& seat) noexcept {
  for (const Raising& raising : resolving_) {
    if (raising.reported) continue;
    Event event = seat.event(Event::Kind::raised, raising.raised.exception, raising.raised.message);
    event.time = raising.time;
    event.role = raising.raised.role;
    event.player = {};
    event.player_id = 0;
    seat.publish(event);
  }
}

void Run::keep_compensation_errors(std::span<const Raised> errors,
                                   std::vector<Raised>& kept) noexcept {
  for (const Raised& error : errors) {
    if (!if_memory_allows([&] { kept.push_back(error); })) compensation_error_unrecorded_ = true;
  }
}

// Returns false if the next compensation is another player's, which then takes over as leader.
bool Run::compensate(Seat& seat, Section& section) noexcept {
  while (const Compensation* const newest = compensations_.newest()) {
    ++steps_begun;
    if (newest->seat != &seat) {
      leader_ = newest->seat;
      newest->seat->instruct(Order::lead, section);
      return false;
    }
    const Unlocked unlocked{seat, section, signal::none};
    const std::unique_ptr<Compensation> compensation = compensations_.take_newest();
    bool interrupted = false;
    seat.player.in_compensation = true;
    const auto error =
        seat.try_to(script_, seat.role, [&] { compensation->task->run(); }, interrupted);
    seat.player.in_compensation = false;
    if (error) {
      if_memory_allows(
          [&] { log(LogLevel::error, "a compensation threw: " + error->raised.message); });
      keep_compensation_errors({&error->raised, 1}, compensation_errors_);
    }
    seat.report_compensation(Event::Kind::compensated, compensation->sequence,
                             error ? &error->raised : nullptr);
  }
  // Unless a handler is about to put it right, a nested run's failure is this run's too.
  const bool inherits_failure =
      protocol_.verdict() != Verdict::open && !nested_compensation_errors_.empty();
  const bool failed = !compensation_errors_.empty() || compensation_error_unrecorded_;
  static_cast<void>(protocol_.compensated(!failed && !inherits_failure));
  return true;
}

void Run::roll_back(Seat& seat, Section& section) noexcept {
  {
    const Unlocked unlocked{seat, section, signal::none};
    // Keeping its locks shows the handler exactly the state of entry. But a deadlock would then
    // still be there, so its victim lets them go.
    if (transaction_.is_victim() && std::ranges::any_of(history_.back().originals(), is_deadlock)) {
      seat.player.transaction = transaction_.parent();
      transaction_.abort();
      begin_transaction(transaction_.age());
      seat.player.transaction = &transaction_;
      locks_given_up_ = true;
    } else {
      transaction_.restore();
    }
    seat.report_for_run(Event::Kind::rolled_back);
  }
  static_cast<void>(protocol_.rolled_back());
}

void Run::back_off(Seat& seat, Section& section) noexcept {
  const StageIndex handler = protocol_.handler();
  const Retry& retry = script_.stages[handler].retry;
  const double factor = std::pow(retry.growth, protocol_.retries_by(handler) - 1);
  seat.stage = body_stage;
  raise_from(seat, section, [&] {
    mailboxes_.clear();
    sleep_for(retry.backoff.length() * factor);
    if (!std::exchange(locks_given_up_, false)) return;
    require(script_.entry.preconditions, ": a precondition no longer holds after a deadlock");
    require(script_.entry.guards, ": the guard no longer holds after a deadlock");
  });
  static_cast<void>(protocol_.backed_off());
}

std::shared_ptr<const Ending> Run::take_ending(const std::exception_ptr& unknown) noexcept {
  const Verdict verdict = unknown ? Verdict::unknown : protocol_.verdict();
  std::shared_ptr<Ending> ending;
  const auto describe_ending = [&] {
    ending = std::make_shared<Ending>();
    ending->verdict = verdict;
    ending->interaction = script_.name;
    if (unknown) ending->doubt = script_.name + ": " + message_of(unknown);
    ending->only_abandoned = verdict == Verdict::aborted && history_.back().raised().empty();
    if (verdict == Verdict::recovered) ending->handler = script_.stages[protocol_.handler()].name;
    if (verdict != Verdict::failed) return;
    ending->compensation_errors = compensation_errors_;
    std::ranges::copy(nested_compensation_errors_, std::back_inserter(ending->compensation_errors));
  };
  const bool described =
      !fault_unrecorded_ && !compensation_error_unrecorded_ && if_memory_allows(describe_ending);
  if (described) ending->history = std::move(history_);
  history_.clear();
  compensation_errors_.clear();
  nested_compensation_errors_.clear();
  if (!described) return Ending::for_want_of_memory(verdict);
  return ending;
}

void Run::finish(Seat& seat, Section& section) noexcept {
  const bool commit = protocol_.step() == Step::commit;
  if (commit && parent_ != nullptr) compensations_.pass_to(parent_->compensations_);
  Committed committed;
  std::shared_ptr<const Ending> ending;
  {
    const Unlocked unlocked{seat, section, signal::none};
    // The verdict is settled, so nothing else touches these now. Their destructors may use shared
    // objects, which must not happen between the preparation of a commit and the commit.
    const auto discard_leftovers = [this] {
      mailboxes_.clear();
      compensations_.clear();
      raised_.clear();
      observers_.reset();
    };
    if (!commit) discard_leftovers();
    seat.player.transaction = transaction_.parent();
    if (commit) {
      committed = transaction_.commit();
      discard_leftovers();
    } else {
      transaction_.abort();
      seat.report_for_run(Event::Kind::rolled_back);
    }
    if (committed.unknown || protocol_.verdict() != Verdict::normal)
      ending = take_ending(committed.unknown);
    if (seat.observed())
      seat.report_for_run(Event::Kind::run_ended, {},
                          to_string(ending ? ending->verdict : Verdict::normal));
  }
  static_cast<void>(protocol_.ended());
  signal_players(section);
  const std::uint64_t victim_age = !commit && transaction_.is_victim() ? transaction_.age() : 0;
  for (Seat* member : seats_) {
    member->seated = false;
    if (member->outer != nullptr) member->outer->inner = nullptr;
    if (ending) member->ending = ending;
    member->commit_timestamp = committed.timestamp;
    member->victim_age = victim_age;
    member->instruct(Order::leave, section);
  }
  lane_.run_ended(section);
}

}  // namespace troupe::detail
