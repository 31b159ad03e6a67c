#pragma once

#include <mutex>
#include <utility>

#include "interaction/family.hpp"
#include "transaction/watch.hpp"

namespace troupe::cluster::detail {

using namespace troupe::detail;

// Holds a node's one lock, and delivers its effects whenever it lets go.
class Locked : public Effects {
 public:
  explicit Locked(std::mutex& mutex) : lock_{mutex} {}

  void lock() { lock_.lock(); }
  void unlock() {
    lock_.unlock();
    deliver();
  }

  // Lets go until `bell` is rung, or `watch` fires.
  WaitResult wait(WaitQueue& bell, Signals signals, TimePoint deadline = never,
                  Watch* watch = nullptr) {
    Waiter waiter{PlayerState::current(), signals, "the cluster"};
    bell.push_back(waiter);
    unlock();
    const WaitResult result = [&] {
      if (watch == nullptr) return waiter.wait(deadline);
      const Watch::Attachment attachment{*watch, waiter};
      return waiter.wait(deadline);
    }();
    lock();
    if (bell.contains(waiter)) bell.erase(waiter);
    return result;
  }

  void ring(WaitQueue& bell) noexcept { wakeups.claim_all(bell); }

 private:
  std::unique_lock<std::mutex> lock_;
};

// Lets go of the lock while the player works, and lets only `signals` interrupt it meanwhile.
class Released {
 public:
  Released(Locked& locked, Signals signals)
      : locked_{locked}, unshielded_{std::exchange(player_.unshielded, signals)} {
    locked_.unlock();
  }
  ~Released() {
    player_.unshielded = unshielded_;
    locked_.lock();
  }
  Released(const Released&) = delete;
  Released& operator=(const Released&) = delete;

 private:
  PlayerState& player_ = PlayerState::current();
  Locked& locked_;
  Signals unshielded_;
};

}  // namespace troupe::cluster::detail
