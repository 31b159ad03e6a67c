#pragma once

#include <atomic>
#include <optional>
#include <troupe/troupe.hpp>

#include "controller/ledger.hpp"
#include "controller/machine.hpp"
#include "controller/poses.hpp"

namespace cell {

// The space that a press shares with the robot's arms.
struct PressSpace {
  troupe::sysl::Specification rules = troupe::sysl::Specification::parse(R"(
      SYNCHRONIZER press-space IS
      OPERATION-CLASSES stroke; reach;
      EXCLUSION stroke OPERATIONS EXCLUDE reach OPERATIONS;)");
  troupe::sysl::OperationClass<> stroke = rules.operation("stroke");
  troupe::sysl::OperationClass<> reach = rules.operation("reach");
  troupe::Synchronizer turns{rules};
};

struct Belt {
  Part motor;
  int to_barrier;    // Steps from where a blank is put down,
  int through_beam;  // and from there until the beam is clear again.
  int safe_travel;   // How far it may run before the next device must be ready.
  const char* device;
  std::vector<Part> suspects;  // If a blank is not seen to leave the beam,
  std::vector<Part> carriers;  // and these too, if it is not seen to arrive.
};
inline const Belt feed_belt{
    Part::feed,          32, 24, 32, "feed belt", {Part::feed, Part::feed_barrier, Part::feed_jam},
    {Part::crane_magnet}};
inline const Belt deposit_belt{Part::deposit,
                               43,
                               29,
                               72,
                               "deposit belt",
                               {Part::deposit, Part::deposit_barrier, Part::deposit_jam},
                               {Part::arm1_magnet, Part::arm2_magnet}};

// What the roles do with the machine. All of it can be done again after a fault.
class Devices {
 public:
  Devices(Machine& its_machine, Ledger& its_ledger, std::size_t its_presses);
  ~Devices();
  Devices(const Devices&) = delete;
  Devices& operator=(const Devices&) = delete;

  void place_robot(const pose::Stance& goal);
  // Swings an arm into a press. It is then the robot's until `leave_press`.
  void enter_press(std::size_t press, Part arm);
  void leave_press();
  [[nodiscard]] bool is_in_a_press() const { return reach_.has_value(); }
  // Returns false, and does not go in, if the press is not in the middle.
  [[nodiscard]] bool try_to_enter_press(std::size_t press);

  void place_press(std::size_t press, int position);
  void cross_check_press(std::size_t press);
  void place_crane(const Pose& over);

  // The last thing that a handover does to the plant, so that it is undone where it was done.
  void grip(troupe::Act& act, Part magnet) { switch_magnet(act, magnet, true); }
  void release(troupe::Act& act, Part magnet) { switch_magnet(act, magnet, false); }

  // Asks the stock for the blank that the ledger has on order, unless that has been done.
  void order_blank();
  void expect_new_order() { order_ = Order::due; }

  // Runs a belt until its beam is `broken`, or clear, and returns whether that was seen. If the
  // blank is late it stalls the first time. After that it runs on in search of it, but first has
  // `make_way` get the next device ready, in case the blank is there and the barrier is stuck.
  [[nodiscard]] bool run_belt(const Belt& belt, bool broken, const std::function<void()>& make_way);
  [[nodiscard]] static Stall belt_stall(const Belt& belt, bool broken);

  Machine& machine;
  Ledger& ledger;
  const std::size_t presses;
  std::atomic<std::int64_t> retries{0};

 private:
  enum class Order : std::uint8_t { due, given, unknown };
  struct Reach {
    const pose::Zone* zone;
    troupe::Operation operation;
  };

  void claim(std::size_t press, const pose::Zone& zone);
  void switch_magnet(troupe::Act& act, Part magnet, bool on);

  std::array<PressSpace, 2> spaces_;
  std::optional<Reach> reach_;    // The robot's own.
  Order order_ = Order::unknown;  // The feed belt's own.
};

[[nodiscard]] inline Part press_motor(std::size_t press) {
  return press == 0 ? Part::press : Part::press2;
}

}  // namespace cell
