#pragma once

#include <functional>
#include <memory>
#include <string>

#include "troupe/detail/list.hpp"
#include "troupe/detail/private_access.hpp"

namespace troupe {

namespace detail {

class Enclosure;
class Latch;
class PlayerState;

// An entry in its player's list.
struct DeviceHooks : ListLink<> {
  std::function<void()> pause;
  std::function<void()> resume;
  PlayerState* player = nullptr;
  const Enclosure* role = nullptr;
  bool paused = false;
};

}  // namespace detail

// Pauses runs, and lets them go on from where they were. Bind interactions to it with
// Definition::held_by. Copies are the same switch, and so are those of one name in a cluster. Any
// thread or fiber may use it, and none of its functions is a checkpoint.
class HoldSwitch {
 public:
  // Throws UsageError unless the name has from 1 to 1,024 bytes.
  explicit HoldSwitch(std::string name);
  // Declaring the copies leaves no moves, so a switch is never empty.
  HoldSwitch(const HoldSwitch&) = default;
  HoldSwitch& operator=(const HoldSwitch&) = default;
  ~HoldSwitch() = default;

  // Until `resume`, no bound run starts, and each role of a body pauses in its current wait or at
  // its next unshielded checkpoint. It does not wait for them to have paused.
  void hold() const;
  void resume() const;

  // A `wait_until` or a guard that calls it wakes when the answer changes.
  [[nodiscard]] bool held() const;
  [[nodiscard]] const std::string& name() const noexcept;

 private:
  friend struct detail::PrivateAccess;
  std::shared_ptr<detail::Latch> data_;
};

// Does for any device what a hold does for a Drive. While it lives, the player that made it calls
// `pause` when its role pauses, and `resume` when that goes on. If a stop or a fault ends the
// pause, `resume` is not called.
//
// The two may set outputs, but must not wait or use shared objects. What one throws is raised as a
// fault of the role. In a compensation they follow a StopSwitch that defers it instead, and what
// they throw counts as the compensation's.
class [[nodiscard]] HoldHooks {
 public:
  [[nodiscard]] HoldHooks(std::function<void()> pause, std::function<void()> resume);
  ~HoldHooks();
  HoldHooks(const HoldHooks&) = delete;
  HoldHooks& operator=(const HoldHooks&) = delete;

 private:
  detail::DeviceHooks hooks_;
};

}  // namespace troupe
