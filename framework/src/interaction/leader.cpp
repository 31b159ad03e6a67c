#include "interaction/leader.hpp"

#include <algorithm>
#include <utility>

#include "interaction/deadline_timer.hpp"
#include "interaction/retries.hpp"
#include "interaction/run_switches.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

bool is_deadlock(const Raised& raised) { return raised.is<Deadlock>(); }

bool signals_failure(const Raising& fault) noexcept {
  return fault.nested && !fault.nested->compensation_errors.empty();
}

template <class T>
void make_room(std::vector<T>& list, std::size_t more) {
  if (list.size() + more > list.capacity()) list.reserve(2 * list.size() + more);
}

}  // namespace

[[gnu::noinline, gnu::hot]] void Leader::lead() noexcept {
  if (run_.voter == &driver_ && !run_.doubt.empty()) [[unlikely]] {
    return finish();
  }
  if (!driver_.has_order(Order::take_step)) [[unlikely]] {
    return await_decision();
  }
  driver_.obeyed_epoch = state_.epoch;
  run_.leader = &driver_;
  run_.voter = nullptr;
  ++run_.steps_begun;
  if (run_.started) {
    catch_up();
  } else {
    start_run();
  }
  driver_.stage = state_.protocol.stage();
  switch (state_.protocol.step()) {
    case Step::perform: start_stage(); break;
    case Step::check_assertion: check_assertion(); break;
    case Step::resolve: resolve_faults(); break;
    case Step::compensate: compensate(); break;
    case Step::roll_back: roll_back(); break;
    case Step::back_off: back_off(); break;
    default: return finish();
  }
  run_.leader = nullptr;
}

void Leader::start_run() noexcept {
  const PlayerState& player = driver_.player;
  if (run_.guard_holder == nullptr) [[unlikely]] {
    take_cast_unchecked();
  }
  run_.script.resource.touch(Touch::read);
  ObserverRegistry& registry = ObserverRegistry::of(player);
  run_.observers = run_.parent != nullptr ? driver_.report.observers : registry.observers();
  const bool in_order = run_.observers || player.simulator != nullptr;
  run_.id = in_order ? registry.next_run_id() : registry.any_run_id();
  run_.started = true;
  run_.guard_holder = nullptr;
  run_.locks_given_up = false;
  run_.memory_ran_out = false;
  run_.foreseen_epoch = 0;
  run_.stall_reported_at = 0;
  run_.resolutions = state_.resolutions;
  if (run_.parent == nullptr) run_.family->newest_own_compensation = 0;
  for (RoleDriver* member : run_.drivers) {
    if (member != nullptr) member->seated = true;
  }
  if (run_.script.has_switches) [[unlikely]] {
    follow_switches_at_start(run_, lock_);
  }
  if (state_.interrupted) run_.update_signals(lock_);
  if (run_.observers || driver_.report.is_wanted()) [[unlikely]] {
    report_start();
  }
  driver_.run_id = run_.id;
}

// For a process that confirmed the cast with its enrolment, and so has had no round of guards.
[[gnu::noinline]] void Leader::take_cast_unchecked() noexcept {
  run_.drivers[driver_.role()] = &driver_;
  run_.begin_transaction(driver_.inherited_age);
}

[[gnu::noinline]] void Leader::report_start() noexcept {
  lock_.unlock();
  for (const RoleDriver* member : run_.drivers) {
    if (member != nullptr) member->report.introduce_to(run_.observers);
  }
  driver_.report.observers = run_.observers;
  driver_.report.of_remote_roles(Event::Kind::enrolled);
  driver_.run_id = run_.id;
  until_allocated([this] { driver_.cluster_run = run_.cluster_run; });
  run_.start_time = now();
  driver_.report.of_run(Event::Kind::run_started);
  lock_.lock();
}

// With what the machine has decided, and other nodes have done, since this process's last step.
void Leader::catch_up() noexcept {
  if (run_.prepared && !state_.is_at(Step::commit)) cancel_prepare();
  if (run_.resolutions != state_.resolutions) conclude_resolution();
  if (!run_.remote_roles.news.empty()) report_remote_news(state_.epoch);
  if (state_.protocol.decision()) [[unlikely]] {
    report_decision();
  }
}

[[gnu::noinline]] void Leader::report_decision() noexcept {
  const std::optional<Decision> decision = state_.protocol.decision();
  // A role on another node may have decided before this one has even begun the stage.
  if (!decision || state_.is_at(Step::perform)) return;
  if (std::exchange(run_.decision_reported, true)) return;
  const Unlocked unlocked{*this};
  driver_.stage = run_.stage;
  driver_.report.of_run(Event::Kind::decided, {}, to_string(*decision));
}

[[gnu::noinline, gnu::cold]] void Leader::report_remote_news(std::uint64_t before_epoch) noexcept {
  std::vector<RemoteRoles::News>& all = run_.remote_roles.news;
  const auto end = std::ranges::lower_bound(all, before_epoch, {}, &RemoteRoles::News::epoch);
  const auto due = until_allocated([&] { return std::vector(all.begin(), end); });
  all.erase(all.begin(), end);
  const Unlocked unlocked{*this};
  driver_.stage = run_.stage;
  for (const RemoteRoles::News& news : due) {
    if (news.kind == Event::Kind::left) run_.remote_roles.players[news.role].lost = true;
    if (driver_.report.is_wanted()) driver_.report.of_remote_role(news);
  }
}

[[gnu::hot, gnu::flatten]] void Leader::start_stage() noexcept {
  run_.stage = driver_.stage;
  run_.stage_epoch = state_.stage_epoch;
  run_.attempt = state_.protocol.attempt();
  run_.assertion_reported = false;
  run_.decision_reported = false;
  run_.raised_before_vote = false;
  if (driver_.report.is_wanted()) [[unlikely]] {
    const Unlocked unlocked{*this};
    driver_.report.of_run(Event::Kind::stage_started);
    driver_.report.of_remote_roles(Event::Kind::role_started);
  }
  ++run_.steps_begun;
  run_.deadline = never;
  run_.stage_deadline = never;
  if (run_.script.stages[run_.stage].deadline != Duration::forever()) start_deadline();
  if (run_.stop_source.stop_possible()) run_.stop_source = std::stop_source{std::nostopstate};
  for (RoleDriver* member : run_.drivers) {
    if (member == nullptr) continue;
    ++run_.performing;
    member->performing = true;
    member->give_cue(Cue::perform, lock_);
  }
}

[[gnu::noinline]] void Leader::start_deadline() noexcept {
  run_.deadline = deadline_after(run_.script.stages[run_.stage].deadline);
  if (run_.deadline != never && DeadlineTimer::is_wanted(driver_.player)) {
    run_.timer = DeadlineTimer::start(run_, driver_.player, run_.deadline);
  } else {
    run_.stage_deadline = run_.deadline;
  }
  set_clock(run_, lock_);
}

void Leader::require(const std::vector<Check>& checks, const char* failure,
                     std::size_t& passed) const {
  for (const Check& check : checks) {
    if (!run_.satisfies(check)) fail_assertion(failure);
    ++passed;
  }
}

[[gnu::noinline, gnu::cold]] void Leader::fail_assertion(const char* failure) const {
  throw AssertionFailed{run_.script.describe(driver_.stage) + failure};
}

// Every node has its own copy of the machine, whose faults must stay as they are.
[[gnu::noinline]] void Leader::take_faults(std::vector<Raising>& kept, std::size_t begin,
                                           std::size_t end, std::vector<Raising>& own) noexcept {
  const std::size_t had = own.size();
  const bool has_room = if_memory_allows([&] { make_room(own, end - begin); });
  run_.memory_ran_out |= !has_room;
  ClusterLink* const cluster = run_.cluster();
  for (std::size_t index = begin; index < end; ++index) {
    Raising fault =
        cluster != nullptr ? until_allocated([&] { return kept[index]; }) : std::move(kept[index]);
    if (has_room) {
      own.push_back(std::move(fault));
    } else {
      const Unlocked unlocked{*this};
      fault = {};
    }
  }
  if (cluster == nullptr || own.size() == had) return;
  const Unlocked unlocked{*this};
  until_allocated([&] { cluster->unpack(run_, std::span{own}.subspan(had)); });
}

[[gnu::noinline]] void Leader::discard_unread_messages() noexcept {
  List<Message> unread;
  while (Message* const message = state_.unread_messages.pop_front()) unread.push_back(*message);
  const Unlocked unlocked{*this};
  while (!unread.empty()) delete unread.pop_front();
}

[[gnu::noinline]] void Leader::resolve_faults() noexcept {
  run_.cancel_deadline(lock_);
  run_.stage = driver_.stage;
  if (!state_.unread_messages.empty()) discard_unread_messages();
  const std::size_t taken = std::exchange(run_.faults_taken, state_.resolving);
  take_faults(state_.raised, taken, run_.faults_taken, run_.resolving);
  run_.post(propose_resolution(), lock_);
}

move::Resolved Leader::propose_resolution() noexcept {
  const Unlocked unlocked{*this};
  run_.proposal.reset();
  const auto propose = [this] {
    make_room(run_.history, 1);
    for (Raising& fault : run_.resolving) complete(run_.script, fault);
    run_.proposal = resolve(run_.script, run_.stage, run_.resolving);
  };
  if (run_.memory_ran_out || !if_memory_allows(propose)) {
    run_.memory_ran_out = true;
    return {&driver_.participant};
  }
  const auto resolution = PrivateAccess::make<Resolution>(run_.proposal);
  return {.who = &driver_.participant,
          .node = run_.proposal->node,
          .lost_deadlock = run_.transaction.is_victim() &&
                           std::ranges::any_of(resolution.originals(), is_deadlock),
          .inherits_failure = std::ranges::any_of(run_.resolving, signals_failure)};
}

[[gnu::noinline]] void Leader::conclude_resolution() noexcept {
  run_.resolutions = state_.resolutions;
  run_.faults_taken = 0;
  if (run_.proposal) run_.proposal->node = state_.resolved_node;
  const bool abandoned = state_.resolved_as_abandoned;

  const Unlocked unlocked{*this};
  std::vector<Raising>& faults = run_.resolving;
  for (auto fault = faults.begin(); fault != faults.end(); ++fault) {
    // Every player of a nested run passes on the same signal.
    if (!fault->nested || std::ranges::find(faults, fault->nested, &Raising::nested) != fault)
      continue;
    for (const Raised& error : fault->nested->compensation_errors) {
      const auto keep = [&] { run_.nested_compensation_errors.push_back(error); };
      if (!if_memory_allows(keep)) run_.memory_ran_out = true;
    }
  }
  const Reporter& report = driver_.report;
  driver_.stage = run_.stage;
  if (report.is_wanted()) report.of_faults(faults);
  if (abandoned) report.of_run(Event::Kind::abandoned);
  if (run_.proposal) {
    const auto resolution = PrivateAccess::make<Resolution>(std::move(run_.proposal));
    // If only the enclosing stage interrupted a recovery, the fault that it was for still stands.
    if (!faults.empty() || run_.history.empty()) run_.history.push_back(resolution);
    if (!faults.empty()) report.of_run(Event::Kind::resolved, resolution.exception());
  }
  faults.clear();
}

[[gnu::noinline]] void Leader::back_off() noexcept {
  const Script& script = run_.script;
  const StageIndex handler = state_.protocol.handler();
  const Duration length =
      pause_before(script.stages[handler].retry, state_.protocol.retries_by(handler));
  if (!state_.unread_messages.empty()) discard_unread_messages();
  const auto pause = [&] {
    sleep_for(length);
    if (!std::exchange(run_.locks_given_up, false)) return;
    std::size_t passed = 0;
    require(script.entry.preconditions, ": a precondition no longer holds after a deadlock",
            passed);
    require(script.entry.guards, ": the guard no longer holds after a deadlock", passed);
  };
  std::optional<Raising> fault = try_for_run(pause);
  driver_.notice_loss(lock_);
  run_.post(move::BackedOff{&driver_.participant, address_of(fault)}, lock_);
}

}  // namespace troupe::detail
