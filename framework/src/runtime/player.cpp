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

void Player::join() const { static_cast<void>(join_for(Duration::forever())); }

bool Player::join_for(Duration limit) const {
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
  if (limit != Duration::forever()) completion.resource.touch(detail::Touch::read);
  std::unique_lock guard{completion.lock};
  detail::Waiter waiter{self, detail::signal::none, "the end of player", name()};
  if (completion.ended) {
    guard.unlock();
  } else if (limit != Duration::forever()) {
    const TimePoint deadline = detail::deadline_after(limit);
    if (waiter.wait_in(completion.joiners, guard, deadline) != detail::WaitResult::woken)
      return false;
  } else {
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
  if (!completion.error) return true;
  guard.lock();
  completion.joined = true;
  guard.unlock();
  std::rethrow_exception(completion.error);
}

}  // namespace troupe
