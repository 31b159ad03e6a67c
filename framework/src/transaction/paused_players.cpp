#include "transaction/paused_players.hpp"

#include "runtime/transaction_node.hpp"

namespace troupe::detail {

PauseRecord::PauseRecord(PlayerState& its_player, const OperationRequest& its_request) noexcept
    : player{its_player}, transaction{*its_player.transaction}, request{its_request} {}

const TransactionNode* PausedPlayers::FamilyOf::operator()(
    const PauseRecord& pause) const noexcept {
  return &pause.transaction.root();
}

void PausedPlayers::fall_asleep(PauseRecord& pause, Waiter& waiter, bool watchful) noexcept {
  pause.state_ = PauseRecord::State::asleep;
  pause.waiter_ = &waiter;
  families_.insert(pause);
  if (watchful) watchful_.push_back(pause);
}

void PausedPlayers::stop_listening(PauseRecord& pause) noexcept {
  families_.erase(families_.iterator_to(pause));
  if (watchful_.contains(pause)) watchful_.erase(pause);
}

void PausedPlayers::wake_up(PauseRecord& pause) noexcept {
  if (pause.state_ == PauseRecord::State::told) {
    --told_;
  } else {
    stop_listening(pause);
  }
  pause.state_ = PauseRecord::State::awake;
}

void PausedPlayers::tell(PauseRecord& pause, Wakeups& wakeups) noexcept {
  if (pause.state_ != PauseRecord::State::asleep) return;
  stop_listening(pause);
  pause.state_ = PauseRecord::State::told;
  ++told_;
  static_cast<void>(wakeups.claim(*pause.waiter_));
}

void PausedPlayers::tell_of_change(const TransactionNode& family, Wakeups& wakeups) noexcept {
  while (!watchful_.empty()) tell(*watchful_.front(), wakeups);
  for (auto relative = families_.find(&family); relative != families_.end();
       relative = families_.find(&family)) {
    tell(*relative, wakeups);
  }
}

const PauseRecord* PausedPlayers::first_in_line(const OperationRequest& request) const noexcept {
  const auto first = lines_.lower_bound(key_of(request));
  return first != lines_.end() && key_of(first->request) == key_of(request) ? &*first : nullptr;
}

void PausedPlayers::join_line(PauseRecord& pause) noexcept {
  if (has_line(pause.request) && !pause.in_line_.is_linked()) lines_.insert(pause);
}

void PausedPlayers::leave_line(PauseRecord& pause, Wakeups& wakeups) noexcept {
  if (!pause.in_line_.is_linked()) return;
  const bool was_first = first_in_line(pause.request) == &pause;
  const auto next = lines_.erase(lines_.iterator_to(pause));
  if (was_first && next != lines_.end() && key_of(next->request) == key_of(pause.request))
    tell(*next, wakeups);
}

void PausedPlayers::hold_back_rivals(PauseRecord& pause, OperationKinds rivals,
                                     Wakeups& wakeups) noexcept {
  const bool held = std::exchange(pause.rivals_, rivals) != no_operations;
  if (held == (rivals != no_operations)) return;
  if (!held) return overtaken_.push_back(pause);
  overtaken_.erase(pause);
  while (PauseRecord* const rival = pause.held_back_.pop_front()) {
    rival->held_back_by_ = nullptr;
    tell(*rival, wakeups);
  }
}

void PausedPlayers::stand_behind(PauseRecord& pause, PauseRecord& overtaken) noexcept {
  pause.held_back_by_ = &overtaken;
  overtaken.held_back_.push_back(pause);
}

void PausedPlayers::stop_standing_behind(PauseRecord& pause) noexcept {
  if (PauseRecord* const overtaken = std::exchange(pause.held_back_by_, nullptr))
    overtaken->held_back_.erase(pause);
}

}  // namespace troupe::detail
