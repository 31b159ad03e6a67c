#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <variant>

#include "plant/fault_plan.hpp"
#include "plant/geometry.hpp"
#include "plant/imperfections.hpp"
#include "wiring.hpp"

namespace cell {

// A model of the cell with the geometry of FZI's simulator. It judges a controller by its own
// rules, and shares nothing with one but the wiring.
class BuiltinPlant final : public LockstepPlant {
 public:
  struct Piece {
    double position = 0;  // On a belt.
    bool forged = false;
    std::int64_t last_passed = 0;  // The step at which it last changed hands.
    bool carried = false;          // Its belt has moved it.
  };

  explicit BuiltinPlant(std::size_t its_presses = 1, const Imperfections& its_imperfections = {});

  [[nodiscard]] Reply step(const Actuators& actuators) override;
  void shut_down() noexcept override { speeds_ = {}; }

  // For a ClockedPlant. From then on its axes move smoothly, and need only be near their marks.
  void make_continuous();
  // Like `step`, but for the time of one scan.
  [[nodiscard]] Reply tick(const Actuators& actuators);
  // It has no controller, so nobody is to blame that the blanks do not go round.
  void excuse_standstill() { excused_until_ = faults.step(); }

  // The truth, for whoever watches or judges.
  [[nodiscard]] const Sensors& sensors() const { return sensors_; }
  [[nodiscard]] double position(Part motor) const { return axes_.at(offset(motor)).position; }
  [[nodiscard]] bool magnet_on(Part magnet) const {
    return magnets_.at(offset(magnet, Part::arm1_magnet)).on;
  }
  [[nodiscard]] bool any_motor_running() const { return speeds_ != Speeds{}; }
  [[nodiscard]] std::multimap<std::string, Piece> pieces() const;  // By the name of their place.
  // Forged blanks that have reached the deposit belt's barrier.
  [[nodiscard]] std::int64_t forged() const { return forged_; }
  [[nodiscard]] int blanks_in_loop() const { return added_ - dropped_ - lost_; }
  [[nodiscard]] int lost_by_magnets() const { return lost_; }

  const std::size_t presses;
  const Imperfections imperfections;
  const std::uint16_t serial = static_cast<std::uint16_t>(std::random_device{}());
  FaultPlan faults;

 private:
  // Counts in steps of its motor.
  struct Axis {
    double position;
    int least;
    int most;
  };
  using Place = std::optional<Piece>;
  struct Belt {
    int barrier;  // The position at which a blank first breaks the beam,
    int clear;    // and the first at which it no longer does.
    std::deque<Piece> pieces = {};

    [[nodiscard]] bool beam_broken() const;
  };
  struct Magnet {
    bool on = false;
    Place piece;
  };
  using Rule = std::variant<int, std::string_view>;  // FZI's error number, or else a description.

  [[nodiscard]] Reply advance(const Actuators& actuators);
  void obey(const Actuators& actuators);
  [[nodiscard]] double travel_of(Part motor);
  [[nodiscard]] bool is_at(Part motor, int mark) const;
  void move();
  void run(Belt& belt, Part motor, Part jam);
  void move_belts();
  [[nodiscard]] Place* press_at_arm(Part arm);
  [[nodiscard]] bool holds_on(Part magnet, bool positioned);
  void work_arm1();
  void work_arm2();
  void work_crane();
  void pass(Place& from, Place& to) const;
  void put_on(Belt& belt, int position, Place& from, const std::string& name);
  void drop(Place& from, int error);
  [[nodiscard]] Sensors truth() const;
  void sense();

  // In safety_rules.cpp.
  void check_travel();
  void check_clearances();
  void check_progress();
  void require(bool safe, const Rule& rule);

  // In the order of the motors. Each can go a little past where it does harm.
  std::array<Axis, offset(Part::feed)> axes_{{{0, -8, 27},
                                              {0, -3, 20},
                                              {0, -22, 16},
                                              {0, geometry::arm1_drawn_in, 24},
                                              {0, geometry::arm2_drawn_in, 9},
                                              {12, -8, 33},
                                              {18, -9, 78},
                                              {0, -60, 31},
                                              {12, -8, 33}}};
  geometry::Tolerances tolerances_;
  bool continuous_ = false;
  int ticks_in_step_ = 0;
  Wear wear_{imperfections};
  Distortion distortion_{imperfections};
  Speeds speeds_{};
  Belt feed_{30, 52};
  Belt deposit_{43, 72};
  std::array<Magnet, magnets.size()> magnets_;
  Place on_table_;
  std::array<Place, 2> in_press_;
  Sensors sensors_;

  std::int64_t excused_until_ = 0;
  std::int64_t forged_ = 0;
  int added_ = 0;
  int dropped_ = 0;
  int lost_ = 0;
  std::vector<Violation> violations_;
  std::set<Rule> broken_rules_;  // Each is reported when it breaks, not at every step.
};

}  // namespace cell
