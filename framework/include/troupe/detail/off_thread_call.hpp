#pragma once

#include "troupe/detail/callback.hpp"
#include "troupe/detail/wait_queue.hpp"

namespace troupe::detail {

// Something that another thread does for a player, with the player's stack, and so must be waited
// for.
class OffThreadCall {
 public:
  // For that thread. It is the last that it may touch.
  void finish() noexcept;

  // If the wait is interrupted or alerted, calls `cancel` and goes on waiting. Returns whether it
  // was. Either is still due afterwards.
  [[nodiscard]] bool await(Callback cancel);

 private:
  SpinLock lock_;
  bool finished_ = false;
  WaitQueue waiters_;
};

}  // namespace troupe::detail
