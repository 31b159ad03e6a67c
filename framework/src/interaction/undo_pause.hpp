#pragma once

#include <functional>
#include <list>

#include "interaction/latch.hpp"
#include "interaction/role_driver.hpp"

namespace troupe::detail {

// While it lives, the compensation that the player runs heeds the switches that defer it. A trip
// pauses it as a hold does a role. But a paused player can neither unwind nor play a handler, so if
// a stop needs one of those the compensation is cut short instead, and its checkpoints throw.
//
// For the player itself, without the family's lock.
class UndoPause {
 public:
  UndoPause(RoleDriver& driver, RoleDriver::Compensation& compensation) noexcept;
  ~UndoPause();
  UndoPause(const UndoPause&) = delete;
  UndoPause& operator=(const UndoPause&) = delete;

  // See Enclosure::heed_hold.
  [[nodiscard]] HoldEffect heed() noexcept;

  [[nodiscard]] bool has_stopped_clock() const noexcept { return has_stopped_clock_; }
  [[nodiscard]] bool has_cut_short() const noexcept {
    return compensation_.cut_short_by != nullptr;
  }

 private:
  [[nodiscard]] const Latch* tripped_switch() const noexcept;
  [[nodiscard]] bool may_wait_for_reset() noexcept;
  [[nodiscard]] HoldEffect pause_for(const Latch& latch) noexcept;
  [[nodiscard]] bool may_resume_devices() const noexcept;
  void stop_clock(const Latch& latch) noexcept;
  void start_clock() noexcept;
  void pause_devices() noexcept;
  void resume_devices() noexcept;
  void call(const std::function<void()>& hook) noexcept;

  RoleDriver& driver_;
  RoleDriver::Compensation& compensation_;
  PlayerState& player_;
  const bool was_holdable_;
  const Signals was_unshielded_;
  std::list<Latch::Follower> followers_;
  bool has_stopped_clock_ = false;
  bool has_paused_devices_ = false;
};

}  // namespace troupe::detail
