#pragma once

#include <mutex>
#include <utility>

#include "interaction/family.hpp"

namespace troupe::cluster::detail {

using namespace troupe::detail;

// Holds a node's one lock, and delivers its effects whenever it lets go.
class NodeLock : public Effects {
 public:
  explicit NodeLock(NodeMutex& mutex) : lock_{mutex} {}

  void lock() { lock_.lock(); }
  void unlock() {
    lock_.unlock();
    deliver();
  }

  // Lets go until someone wakes `queue`.
  WaitResult wait(WaitQueue& queue, Signals signals, TimePoint deadline = never) {
    Waiter waiter{PlayerState::current(), signals, "the cluster"};
    queue.push_back(waiter);
    unlock();
    const WaitResult result = waiter.wait(deadline);
    lock();
    if (queue.contains(waiter)) queue.erase(waiter);
    return result;
  }

 private:
  std::unique_lock<NodeMutex> lock_;
};

inline void wake_all(WaitQueue& queue, Effects& effects) noexcept {
  effects.wakeups.claim_all(queue);
}

// Lets go of the lock while the player works, and lets only `signals` interrupt it meanwhile.
class Released {
 public:
  Released(NodeLock& lock, Signals signals)
      : lock_{lock}, unshielded_{std::exchange(player_.unshielded, signals)} {
    lock_.unlock();
  }
  ~Released() {
    player_.unshielded = unshielded_;
    lock_.lock();
  }
  Released(const Released&) = delete;
  Released& operator=(const Released&) = delete;

 private:
  PlayerState& player_ = PlayerState::current();
  NodeLock& lock_;
  Signals unshielded_;
};

}  // namespace troupe::cluster::detail
