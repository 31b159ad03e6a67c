#include "interaction/stop_relay.hpp"

#include <algorithm>

#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

bool has_stopped_clock(const RoleDriver& driver) noexcept {
  return driver.run.time_left || (driver.outer != nullptr && has_stopped_clock(*driver.outer));
}

}  // namespace

StopRelay::StopRelay(RoleDriver& driver)
    : on_runtime_closing_{driver.player.runtime_closing, [&driver] {
                            FamilyLock lock{*driver.run.family};
                            driver.notice_loss(lock);
                          }} {
  // Simulated time passes only while every player waits, and a waiting player watches the clock.
  if (driver.player.simulator != nullptr) return;
  // A hold may have stopped a deadline that will go on later.
  const TimePoint first_look = driver.player.holdable ? now() : driver.player.alarm;
  if (first_look == never) return;
  if (driver.player.fiber != nullptr && driver.player.fiber->worker->is_hosted())
    return;  // It has promised no threads.
  alarm_.emplace(first_look, [&driver](TimePoint time) {
    FamilyLock lock{*driver.run.family};
    const TimePoint next = driver.expire_stages(time, lock);
    // Nothing tells this alarm when a hold ends.
    return has_stopped_clock(driver) ? std::min(next, time + std::chrono::milliseconds{10}) : next;
  });
}

}  // namespace troupe::detail
