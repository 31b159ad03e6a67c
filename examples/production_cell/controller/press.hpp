#pragma once

#include "controller/switched_axis.hpp"

namespace cell {

// It has room for arm 1 in the middle and for arm 2 at the bottom, and forges at the top. It keeps
// still while an arm is in it.
class Press {
 public:
  enum class Level : std::uint8_t { bottom, middle, top };

  Press(Machine& machine, const dimensions::Switched& dimensions)
      : ram_{machine, dimensions}, switches_{dimensions.switches} {}

  // For the press's own player.
  void find_itself() { ram_.find_itself(false); }
  // A second try at a handover may find the arm inside, and the press in place already.
  void move_to(Level level) {
    if (is_at(level)) return;
    turns_.perform(stroke_, [&] { ram_.move_to(switch_at(level)); });
  }
  void cross_check() {
    turns_.perform(stroke_, [&] { ram_.cross_check(); });
  }

  // For the robot. Waits for any stroke to end, and allows no other until the result is completed.
  [[nodiscard]] troupe::Operation keep_still() { return turns_.request(reach_); }

  // For either, but for the robot only while the press keeps still.
  [[nodiscard]] bool is_at(Level level) {
    const std::lock_guard lock{looking_};
    return ram_.is_at(switch_at(level));
  }

 private:
  [[nodiscard]] Part switch_at(Level level) const {
    return switches_[static_cast<std::size_t>(level)].part;
  }

  SwitchedAxis ram_;
  troupe::Mutex looking_;
  const std::span<const dimensions::Switch> switches_;

  const troupe::sysl::Specification rules_ = troupe::sysl::Specification::parse(R"(
      SYNCHRONIZER press-space IS
      OPERATION-CLASSES stroke; reach;
      EXCLUSION stroke OPERATIONS EXCLUDE reach OPERATIONS;)");
  const troupe::sysl::OperationClass<> stroke_ = rules_.operation("stroke");
  const troupe::sysl::OperationClass<> reach_ = rules_.operation("reach");
  troupe::Synchronizer turns_{rules_};
};

}  // namespace cell
