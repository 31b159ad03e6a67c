#include "troupe/player.hpp"

#include <utility>

#include "runtime/text.hpp"
#include "runtime/wait_for_players.hpp"
#include "troupe/errors.hpp"

namespace troupe {

using detail::PlayerState;
using detail::TrackedWait;

Player::Player(std::shared_ptr<PlayerState> state) noexcept : data_{std::move(state)} {}

Player this_player() { return Player{PlayerState::current().shared_from_this()}; }

const std::string& Player::name() const noexcept { return data_->name; }

void Player::alert() const {
  PlayerState::current().allow_preemption();
  detail::Wakeups wakeups;
  data_->send(detail::signal::alert, wakeups);
}

void Player::join() const {
  PlayerState& self = PlayerState::current();
  self.require_may_wait();
  if (&self == data_.get()) {
    throw UsageError{"player " + detail::quoted(name()) + " cannot join itself"};
  }
  if (data_->fiber == nullptr) {
    throw UsageError{"player " + detail::quoted(name()) +
                     " was not spawned by a Runtime; join its std::thread instead"};
  }
  detail::Completion& completion = data_->completion;
  self.allow_preemption();
  std::unique_lock guard{completion.lock};
  completion.joined = true;
  if (completion.ended) {
    guard.unlock();
  } else {
    detail::Waiter waiter{self, detail::signal::none, "the end of player", name()};
    completion.joiners.push_back(waiter);
    guard.unlock();
    const auto name_blockers = [this](const detail::BlockerVisitor& visit) {
      visit({.player = data_.get(), .joined = true});
      return TrackedWait::Needs::all;
    };
    static_cast<void>(
        detail::WaitForPlayers{waiter, TrackedWait::WayOut::closed, name_blockers}.wait());
  }
  completion.end.follow();
  if (completion.error) std::rethrow_exception(completion.error);
}

}  // namespace troupe
