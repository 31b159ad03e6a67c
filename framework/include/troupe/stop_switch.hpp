#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "troupe/detail/private_access.hpp"

namespace troupe {

namespace detail {
class Latch;
}

struct StopOptions {
  // Undoing moves machinery. With this, no compensation of a bound run begins while the switch is
  // tripped, or passes an unshielded checkpoint, so one should run its motors with `drive`. A run
  // that it stops keeps its locks, and is undone after `reset`.
  bool defer_compensations = false;
};

// A stop that holds until it is reset. Bind interactions to it with Definition::stopped_by. Copies
// are the same switch, and so are those of one name in a cluster. Any thread or fiber may use it,
// and none of its functions is a checkpoint. It is not a safety function.
class StopSwitch {
 public:
  // Throws UsageError unless the name has from 1 to 1,024 bytes.
  explicit StopSwitch(std::string name, const StopOptions& options = {});
  // Declaring the copies leaves no moves, so a switch is never empty.
  StopSwitch(const StopSwitch&) = default;
  StopSwitch& operator=(const StopSwitch&) = default;
  ~StopSwitch() = default;

  // Once it has returned, no bound run starts in this process, and those under way throw at every
  // unshielded checkpoint until they are in the switch's handler. It never waits for a run.
  void trip(std::string_view reason = {}) const;
  void reset() const;

  // A `wait_until` or a guard that calls it wakes when the answer changes.
  [[nodiscard]] bool tripped() const;
  // That of the latest trip.
  [[nodiscard]] std::string reason() const;
  [[nodiscard]] const std::string& name() const noexcept;

 private:
  friend struct detail::PrivateAccess;
  std::shared_ptr<detail::Latch> data_;
};

}  // namespace troupe
