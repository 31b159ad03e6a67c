#include "io/stall_monitor.hpp"

#include "runtime/helper_thread.hpp"
#include "runtime/player_state.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {

StallMonitor::StallMonitor(std::function<TimePoint()> look) : look_{std::move(look)} {
  if (PlayerState::current().simulator != nullptr) {
    simulated_.emplace().spawn("stall monitor", [this] { patrol(); });
    return;
  }
  thread_ = std::jthread{[this] {
    until_allocated(PlayerState::current).is_internal = true;
    patrol();
  }};
  set_up_helper_thread(thread_.native_handle(), "troupe-stall");
}

StallMonitor::~StallMonitor() { closing_.release(); }

void StallMonitor::patrol() {
  const Shield shield;  // So that an explorer injects no fault here.
  while (!closing_.try_acquire_until(look_())) {
  }
}

}  // namespace troupe::detail
