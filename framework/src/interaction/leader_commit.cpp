// The vote of a process, and the end of its transaction; see Leader.

#include <algorithm>
#include <utility>

#include "interaction/leader.hpp"
#include "runtime/text.hpp"
#include "transaction/commit_work.hpp"

namespace troupe::detail {
namespace {

// Others could not use them at all while the transaction is prepared.
bool has_subatomic_objects(const Transaction& transaction) noexcept {
  const CommitWork* const work = transaction.existing_commit_work();
  return work != nullptr && work->has_subatomic_objects();
}

}  // namespace

[[gnu::hot, gnu::flatten]] void Leader::check_assertion() noexcept {
  const Script& script = run_.script;
  const bool commits = !state_.protocol.retries();
  prepare_to_tick();
  std::size_t passed = 0;
  const auto check = [&] {
    require(script.assertions_of(driver_.stage, !commits), script.failure_of(driver_.stage),
            passed);
    driver_.report.of_run(Event::Kind::asserted);
    run_.assertion_reported = true;
    if (commits && run_.transaction.must_prepare()) prepare();
  };
  std::optional<Raising> fault = try_for_run(check);
  move::AssertionChecked checked{&driver_.participant, address_of(fault), passed};
  driver_.notice_loss(lock_);
  run_.cancel_deadline(lock_);
  if (commits && !fault) checked.clock = cast_vote();
  run_.post(checked, lock_);
}

[[gnu::noinline, gnu::cold]] std::optional<std::uint64_t> Leader::vote_early() noexcept {
  const Script& script = run_.script;
  const auto is_made_here = [this](const Check& check) { return run_.is_made_here(check); };
  const bool has_checks =
      script.plan.stages[run_.stage].retries > 0 ||
      std::ranges::any_of(script.assertions_of(run_.stage, false), is_made_here);
  // A node in doubt runs no compensations, so one that has any votes as late as it can.
  const bool stands_to_lose =
      run_.parent == nullptr &&
      (run_.family->newest_own_compensation != 0 || has_subatomic_objects(run_.transaction));
  if (has_checks || stands_to_lose || run_.signalled || state_.protocol.must_be_undone())
    return std::nullopt;
  if (run_.transaction.must_prepare()) {
    if (std::optional<Raising> refusal = try_for_run([this] { prepare(); })) {
      run_.raise(std::move(*refusal), lock_);
      return std::nullopt;
    }
  }
  return cast_vote();
}

// Before the outcome is decided, so that a store's refusal is a fault like any other.
[[gnu::noinline]] void Leader::prepare() {
  const Shield shield;
  run_.transaction.prepare();
  if (run_.cluster() != nullptr) run_.cluster()->make_vote_durable(run_);
  run_.prepared = true;
}

// Returns the time on the logical clock, if other nodes must agree on a timestamp.
std::uint64_t Leader::cast_vote() noexcept {
  if (run_.cluster() == nullptr || run_.parent != nullptr) return 0;
  run_.voter = &driver_;
  const bool holds_up_others = run_.prepared && has_subatomic_objects(run_.transaction);
  run_.vote_deadline = holds_up_others ? deadline_after(run_.cluster()->lock_timeout()) : never;
  return tick();
}

[[gnu::noinline, gnu::cold]] void Leader::await_decision() noexcept {
  if (state_.interrupted) {
    run_.voter = nullptr;
    if (run_.prepared) cancel_prepare();
    return;
  }
  Waiter waiter{driver_.player, driver_.loss_to_heed(), "the other nodes to vote"};
  const bool timed_out = driver_.wait(waiter, lock_, run_.vote_deadline) == WaitResult::timed_out;
  lock_.lock();
  driver_.end_wait();
  driver_.notice_loss(lock_);
  if (!timed_out) return;
  // Two runs may each hold a subatomic object on one node, and want one on another.
  run_.vote_deadline = never;
  const auto describe = [this] {
    return "deadlock, perhaps through another node: " + driver_.describe() + " has waited " +
           to_text(run_.cluster()->lock_timeout()) + " for the others to prepare";
  };
  run_.raise(run_.built_in(none, node::deadlock, describe), lock_, run_.stage_epoch);
}

[[gnu::noinline, gnu::cold]] void Leader::cancel_prepare() noexcept {
  run_.prepared = false;
  const Unlocked unlocked{*this};
  run_.transaction.cancel_prepare();
}

[[gnu::hot, gnu::flatten]] void Leader::finish() noexcept {
  if (!ends_without_trace()) return end_in_full();
  run_.cancel_deadline(lock_);
  const std::uint64_t timestamp = run_.parent == nullptr ? tick() : 0;
  run_.post(move::Finished{&driver_.participant}, lock_);
  dismiss({.commit_timestamp = timestamp});
}

// Such a run has nothing to commit, destroy or report, so its leader can keep the lock.
bool Leader::ends_without_trace() const noexcept {
  return state_.protocol.verdict() == Verdict::normal && run_.cluster() == nullptr &&
         driver_.player.simulator == nullptr && run_.transaction.is_blank() &&
         state_.unread_messages.empty() && run_.family->newest_own_compensation == 0 &&
         !run_.observers && !driver_.report.is_wanted();
}

[[gnu::noinline]] void Leader::end_in_full() noexcept {
  const bool in_doubt = !run_.doubt.empty();
  const Verdict verdict = in_doubt ? Verdict::unknown : state_.protocol.verdict();
  run_.voter = nullptr;
  run_.cancel_deadline(lock_);
  run_.memory_ran_out |= state_.memory_ran_out;
  if (verdict == Verdict::recovered) run_.recovered_by = state_.protocol.handler();
  if (!run_.remote_roles.news.empty()) report_remote_news(none);
  std::vector<Raising> errors;
  if (verdict == Verdict::failed)
    take_faults(state_.compensation_errors, 0, state_.compensation_errors.size(), errors);
  const RunResult result = end_transaction(verdict, errors);
  const bool store_failed = result.ending && result.ending->verdict == Verdict::unknown;
  if (!in_doubt) run_.post(move::Finished{&driver_.participant, store_failed}, lock_);
  dismiss(result);
}

RunResult Leader::end_transaction(Verdict verdict, std::vector<Raising>& errors) noexcept {
  const bool commits = verdict == Verdict::normal || verdict == Verdict::recovered;
  const bool agreed = commits && run_.cluster() != nullptr && run_.parent == nullptr;
  const std::uint64_t agreed_timestamp = agreed ? state_.timestamp : 0;
  const bool is_undone_later = state_.undone_later;
  List<Message> unread;
  while (Message* const message = state_.unread_messages.pop_front()) unread.push_back(*message);

  const Unlocked unlocked{*this};
  Transaction& transaction = run_.transaction;
  const Reporter& report = driver_.report;
  // Their destructors may use shared objects, which must not happen between the preparation of a
  // commit and the commit.
  if (!commits && verdict != Verdict::unknown) discard_leftovers(unread);
  if (commits && !run_.assertion_reported) report.of_run(Event::Kind::asserted);
  driver_.player.transaction = transaction.parent();
  RunResult result;
  Committed committed;
  if (commits) {
    if (agreed) catch_up_with(agreed_timestamp);
    committed = transaction.commit();
    run_.prepared = false;
    result.commit_timestamp = agreed ? agreed_timestamp : committed.timestamp;
  } else if (is_undone_later) {
    static_cast<void>(transaction.commit());
    result.is_undone_later = true;
    report.of_run(Event::Kind::deferred);
  } else if (verdict != Verdict::unknown) {
    transaction.abort();
    if (transaction.is_victim()) result.victim_age = transaction.age();
    report.of_run(Event::Kind::rolled_back);
  }
  discard_leftovers(unread);
  if (committed.unknown || verdict != Verdict::normal)
    result.ending = take_ending(verdict, committed.unknown, errors);
  if (report.is_wanted()) [[unlikely]] {
    const std::string_view outcome = to_string(result.ending ? result.ending->verdict : verdict);
    report.of_run(Event::Kind::run_ended, {}, outcome);
    report.of_remote_roles(Event::Kind::left, outcome);
  }
  return result;
}

void Leader::discard_leftovers(List<Message>& unread) noexcept {
  while (!unread.empty()) delete unread.pop_front();
  run_.observers.reset();
  if (run_.parent != nullptr) return;
  if (run_.cluster() != nullptr) run_.cluster()->forget_payloads();
  if (run_.family->newest_own_compensation == 0) return;
  for (RoleDriver* member : run_.drivers) {
    if (member != nullptr) member->discard_compensations();
  }
}

[[gnu::noinline]] std::shared_ptr<const Ending> Leader::take_ending(
    Verdict decided, const std::exception_ptr& store_failure,
    std::vector<Raising>& errors) noexcept {
  const Verdict verdict = store_failure ? Verdict::unknown : decided;
  const Script& script = run_.script;
  std::shared_ptr<Ending> ending;
  const auto describe = [&] {
    ending = std::make_shared<Ending>();
    ending->verdict = verdict;
    ending->interaction = script.name;
    ending->cluster_run = run_.cluster_run;
    if (verdict == Verdict::unknown)
      ending->doubt = script.name + ": " + (store_failure ? message_of(store_failure) : run_.doubt);
    ending->only_abandoned = verdict == Verdict::aborted && run_.history.back().raised().empty();
    if (verdict == Verdict::recovered) ending->handler = script.stages[run_.recovered_by].name;
    if (verdict != Verdict::failed) return;
    for (const Raising& error : errors) ending->compensation_errors.push_back(error.raised);
    for (const Raised& error : run_.nested_compensation_errors)
      ending->compensation_errors.push_back(error);
  };
  const bool described = !run_.memory_ran_out && if_memory_allows(describe);
  if (described) ending->history = std::move(run_.history);
  run_.history.clear();
  run_.nested_compensation_errors.clear();
  errors.clear();
  if (!described) return Ending::for_want_of_memory(verdict);
  return ending;
}

void Leader::dismiss(const RunResult& result) noexcept {
  run_.started = false;
  run_.leader = nullptr;
  if (run_.signalled) run_.update_signals(lock_);
  for (RoleDriver*& place : run_.drivers) {
    RoleDriver* const member = std::exchange(place, nullptr);
    if (member == nullptr) continue;
    member->seated = false;
    member->participant.driver = nullptr;
    member->result = result;
    member->give_cue(Cue::leave, lock_);
  }
}

}  // namespace troupe::detail
