#include "transaction/pause.hpp"

#include <algorithm>

#include "runtime/deadlock_detector.hpp"
#include "runtime/wait_for_players.hpp"
#include "transaction/commit_work.hpp"
#include "transaction/lock_wait.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {

class Pause::BlockedWait final : public TransactionWait {
 public:
  BlockedWait(Waiter& its_waiter, const ShortLock& lock,
              const std::vector<TransactionId>& blockers) noexcept
      : TransactionWait{its_waiter, WayOut::exception}, lock_{lock}, blockers_{blockers} {}

  [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override {
    for (const TransactionId& blocker :
         std::span{blockers_}.first(std::min(blockers_.size(), visit.enough)))
      PrivateAccess::data(blocker)->show_transaction(visit);
    return Needs::all;
  }
  [[nodiscard]] bool is_outdated() const noexcept override { return lock_.changes() != changes_; }
  [[nodiscard]] std::string describe() const override {
    return "to use " + describe_object(lock_.name);
  }

 private:
  const ShortLock& lock_;
  const std::vector<TransactionId>& blockers_;
  const std::uint64_t changes_ = lock_.changes();
};

// While it lives, the player can be told to look again. `let_go` gives up the short-term lock, and
// the destructor takes it back.
class Pause::Asleep {
 public:
  Asleep(Pause& pause, Waiter& waiter, bool watchful, TransactionStatus* watched) noexcept
      : pause_{pause}, watched_{watched} {
    pause_.lock_.with_paused(
        [&](PausedPlayers& paused, Wakeups&) { paused.fall_asleep(pause_, waiter, watchful); });
    if (watched_ != nullptr) watched_->listen(pause_);
  }
  ~Asleep() {
    if (watched_ != nullptr) watched_->stop_listening(pause_);
    pause_.lock_.resume(pause_);
  }
  Asleep(const Asleep&) = delete;
  Asleep& operator=(const Asleep&) = delete;

  void let_go() const noexcept {
    pause_.lock_.release(ShortLock::Tell::nobody, pause_.transaction);
  }

 private:
  Pause& pause_;
  TransactionStatus* const watched_;
  const TurnInHand turn_{pause_.player};
};

Pause::Pause(ShortLock& lock, const TransactionId& own,
             const OperationRequest& its_request) noexcept
    : PauseRecord{PlayerState::current(), its_request},
      lock_{lock},
      own_{*PrivateAccess::data(own)} {}

Pause::~Pause() {
  lock_.with_paused([this](PausedPlayers& paused, Wakeups& wakeups) {
    PausedPlayers::stop_standing_behind(*this);
    paused.leave_line(*this, wakeups);
    paused.hold_back_rivals(*this, no_operations, wakeups);
  });
}

void Pause::transaction_ended(Wakeups& wakeups) noexcept { lock_.tell(*this, wakeups); }

Waiter Pause::make_waiter() const noexcept {
  return {player, player.receptive(), "a change to the object", lock_.name};
}

void Pause::await_turn() {
  give_precedence();
  if (stands_behind_an_equal()) follow_line();
}

// One that the overtaken operation may already be waiting for must go on, so that it can end.
bool Pause::is_new_rival_of(const PauseRecord& overtaken) const noexcept {
  const TransactionNode* const branch = transaction.branch_apart_from(overtaken.transaction);
  return branch != nullptr && overtaken.precedence.holds() &&
         !static_cast<const Transaction*>(branch)->existing_commit_work()->has_used(lock_);
}

void Pause::give_precedence() {
  PauseRecord* const overtaken = lock_.paused().find_overtaken(
      request, [this](const PauseRecord& other) { return is_new_rival_of(other); });
  if (overtaken == nullptr) return;
  if (own_transaction().lock_deadline() == at_once) throw GuardTimedOut{};
  const TimePoint until = overtaken->precedence.until();
  const TimePoint deadline = std::min(until, own_transaction().longest_wait());
  const PlayerState* const ahead = &overtaken->player;
  const auto name_blockers = [ahead](const BlockerVisitor& visit) {
    visit({.player = ahead, .only_ahead = true});
    return TrackedWait::Needs::all;
  };
  PausedPlayers::stand_behind(*this, *overtaken);
  for (bool patient = true; patient;) {
    Waiter waiter = make_waiter();
    WaitForPlayers wait{waiter, TrackedWait::WayOut::going_ahead, name_blockers};
    {
      const Asleep asleep{*this, waiter, false, nullptr};
      asleep.let_go();
      const WaitResult result = wait.wait(deadline);
      if (result == WaitResult::timed_out && deadline == until) log_vain_precedence();
      patient = result == WaitResult::woken && !wait.is_broken_off();
      player.checkpoint();
    }
    patient =
        patient && PausedPlayers::held_back_by(*this) != nullptr && is_new_rival_of(*overtaken);
  }
  PausedPlayers::stop_standing_behind(*this);
}

// A family that has used the object may get another answer than the rest, so it stands in no line.
// Nor does one whose waits for other transactions have a limit, which only the first could apply.
bool Pause::stands_behind_an_equal() noexcept {
  const Transaction& root = own_transaction().root();
  const bool apart =
      root.patience != Duration::forever() || root.existing_commit_work()->has_used(lock_);
  if (apart) {
    lock_.with_paused(
        [this](PausedPlayers& paused, Wakeups& wakeups) { paused.leave_line(*this, wakeups); });
    return false;
  }
  lock_.with_paused([this](PausedPlayers& paused, Wakeups&) { paused.join_line(*this); });
  const PauseRecord* const first = lock_.paused().first_in_line(request);
  return first != nullptr && first != this;
}

void Pause::follow_line() {
  class WaitInLine final : public TransactionWait {
   public:
    WaitInLine(Waiter& its_waiter, Pause& pause) noexcept
        : TransactionWait{its_waiter, WayOut::exception}, pause_{pause} {}

    [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override {
      const PlayerState* const first = pause_.lock_.first_player_in_line(pause_.request);
      if (first != &waiter.player()) visit({.player = first, .only_ahead = true});
      return Needs::all;
    }
    [[nodiscard]] std::string describe() const override {
      return "to use " + describe_object(pause_.lock_.name);
    }

   private:
    Pause& pause_;
  };

  if (own_transaction().lock_deadline() == at_once) throw GuardTimedOut{};
  Waiter waiter = make_waiter();
  WaitInLine wait{waiter, *this};
  const Asleep asleep{*this, waiter, false, nullptr};
  asleep.let_go();
  wait.throw_unless_woken(wait.wait(own_transaction().lock_deadline()), &lock_);
  player.checkpoint();
}

// Replaces each blocker by the open transaction that now answers for it, if there is one.
void Pause::resolve_blockers(std::vector<TransactionId>& blockers) const {
  for (TransactionId& blocker : blockers) {
    std::shared_ptr<TransactionStatus>& status = PrivateAccess::data(blocker);
    if (status->is_open()) continue;
    while (status && !status->is_open()) status = std::shared_ptr{status->parent};
    if (status && status->encloses(own_)) status = nullptr;
  }
  std::erase_if(blockers,
                [](const TransactionId& blocker) { return !PrivateAccess::data(blocker); });
  for (const TransactionId& blocker : blockers) {
    const TransactionStatus& status = *PrivateAccess::data(blocker);
    if (status.kind != TransactionStatus::Kind::plain || !status.encloses(own_)) continue;
    throw Deadlock{"deadlock: " + player.describe() + " waits for a change to " +
                   describe_object(lock_.name) +
                   ", but its own transaction has looked at it and so keeps everyone else out"};
  }
}

// It has been overtaken when one round of blockers has ended, and it is still blocked.
void Pause::note_blockers(const Hindrance& hindrance) {
  const auto is_other = [this](const TransactionId& blocker) {
    return !PrivateAccess::data(blocker)->encloses(own_);
  };
  const bool has_rivals =
      hindrance.rivals != no_operations && std::ranges::any_of(hindrance.blockers, is_other);
  while (!round_.empty() && !round_.back()->is_open()) round_.pop_back();
  if (has_rivals && round_.empty()) {
    for (const TransactionId& blocker : hindrance.blockers) {
      if (is_other(blocker))
        round_.push_back(TransactionStatus::branch_apart(PrivateAccess::data(blocker), own_));
    }
    precedence.begin_round();
  }
  const OperationKinds rivals = has_rivals && precedence.holds() ? hindrance.rivals : no_operations;
  lock_.with_paused([&](PausedPlayers& paused, Wakeups& wakeups) {
    paused.hold_back_rivals(*this, rivals, wakeups);
  });
}

// They must all end, so any will do. Whether they end oldest or youngest first, the one in the
// middle leaves only half of them.
TransactionStatus* Pause::choose_blocker_to_watch(
    const std::vector<TransactionId>& blockers) const {
  for (std::size_t tried = 0; tried < blockers.size(); ++tried) {
    TransactionStatus& status =
        *PrivateAccess::data(blockers[(blockers.size() / 2 + tried) % blockers.size()]);
    if (!status.encloses(own_)) return &status;
  }
  return nullptr;
}

void Pause::await_change(Hindrance hindrance, ShortLock::Tell tell) {
  if (own_transaction().lock_deadline() == at_once) throw GuardTimedOut{};
  resolve_blockers(hindrance.blockers);
  if (stands_behind_an_equal()) return follow_line();
  note_blockers(hindrance);
  lock_.announce(tell, transaction.root());

  Waiter waiter = make_waiter();
  BlockedWait wait{waiter, lock_, hindrance.blockers};
  TransactionStatus* const watched = choose_blocker_to_watch(hindrance.blockers);
  const Asleep asleep{*this, waiter, hindrance.any_change_helps || watched == nullptr, watched};
  WaitResult result = WaitResult::woken;
  if (hindrance.blockers.empty()) {
    asleep.let_go();
    result = waiter.wait(own_transaction().lock_deadline());
  } else {
    const InWaitGraph tracked{wait};  // Before anyone can outdate it.
    asleep.let_go();
    if (tell != ShortLock::Tell::nobody) search_again(*wait.group);
    result = wait.block();
  }
  wait.throw_unless_woken(result, &lock_);
  player.checkpoint();
}

}  // namespace troupe::detail
