#pragma once

#include <optional>
#include <vector>

#include "controller/dimensions.hpp"
#include "controller/machine.hpp"

namespace cell {

// A motor whose position a gauge shows. One player at a time may use it.
//
// A reading that changes by more than its noise is believed. One that does not may mean a lost
// step, a dead motor or a stuck gauge, so the axis counts how far it has been told to go since, and
// never lets that carry it past its target. Whatever reads the gauge throws Stall if it reads NaN
// or far out of range.
class GaugedAxis {
 public:
  struct Goal {
    GaugedAxis* axis;
    int position;
  };

  GaugedAxis(Machine& machine, const dimensions::Gauged& dimensions)
      : machine_{machine}, dimensions_{dimensions} {}

  // Call it first.
  void find_itself();

  // These throw Stall if a gauge does not follow its motor.
  void move_to(int position) { move_together({{this, position}}); }
  static void move_together(const std::vector<Goal>& goals);
  // After a stall, goes on until the gauge shows where the axis is. Do this before planning a
  // motion from `position`.
  void prove_position();

  [[nodiscard]] int position() const { return arrived_ ? target_ : seen_; }
  [[nodiscard]] bool is_at(int position);

 private:
  class Motion;

  [[nodiscard]] double read_gauge() const;
  void look();
  [[nodiscard]] bool is_where_gauge_is_blind() const;
  [[nodiscard]] bool is_in_doubt() const;
  [[nodiscard]] int shown_at(int position) const;
  [[nodiscard]] Stall stall() const;

  Machine& machine_;
  const dimensions::Gauged& dimensions_;

  double reading_ = 0;  // In steps, like all of these.
  double meter_ = 0;
  int seen_ = 0;                // Where the gauge last showed it to have got to,
  double told_since_seen_ = 0;  // and how far it has been told to go since.
  int target_ = 0;              // Of its latest motion.
  int set_off_from_ = 0;
  bool backing_off_ = false;
  bool has_stalled_ = false;  // And the gauge has not changed since.
  bool arrived_ = false;
  std::optional<bool> gauge_is_exact_;  // Every reading so far has been a whole step.
};

}  // namespace cell
