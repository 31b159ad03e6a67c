#pragma once

#include <optional>
#include <span>

#include "controller/gauged_axis.hpp"
#include "controller/magnet.hpp"
#include "controller/press.hpp"

namespace cell {

// Two arms on one turning base. One player at a time may use it, and every motion can be tried
// again after a fault.
class Robot {
 public:
  Robot(Machine& machine, Ledger& ledger, std::span<Press> presses);
  ~Robot();
  Robot(const Robot&) = delete;
  Robot& operator=(const Robot&) = delete;

  // Call it first.
  void find_itself();
  [[nodiscard]] bool is_as_built() const;

  // Draws an arm in for as long as it would be in the way of a press.
  void move_to(const dimensions::Stance& goal);
  [[nodiscard]] bool is_at(const dimensions::Stance& stance);

  // Brings an arm to the edge of a press, unless an earlier try has left it inside.
  void approach_press(std::size_t press, Part arm);
  // Swings it in. The press then keeps still until `leave_press`.
  void enter_press(std::size_t press, Part arm);
  // The same for arm 1. Returns false, and stays outside, if the press is not in the middle.
  [[nodiscard]] bool enter_press_if_open(std::size_t press);
  void leave_press();
  [[nodiscard]] bool is_in_a_press() const { return visit_.has_value(); }

  Magnet arm1_magnet;
  Magnet arm2_magnet;

 private:
  struct Visit {
    const dimensions::Zone* zone;
    troupe::Operation press_keeps_still;
  };

  [[nodiscard]] GaugedAxis& axis_of(Part arm) { return arm == Part::arm1 ? arm1_ : arm2_; }
  [[nodiscard]] std::vector<const dimensions::Zone*> zones_on_way_to(int angle) const;
  void draw_in_arms_for(int angle);
  void pass_zones_of(const dimensions::Stance& goal);
  void begin_visit(std::size_t press, const dimensions::Zone& zone);

  const std::span<Press> presses_;
  GaugedAxis base_;
  GaugedAxis arm1_;
  GaugedAxis arm2_;
  std::optional<Visit> visit_;
};

}  // namespace cell
