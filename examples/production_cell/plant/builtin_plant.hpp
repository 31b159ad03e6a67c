#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <variant>

#include "plant/fault_plan.hpp"
#include "wiring.hpp"

namespace cell {

// A model of the cell with the geometry of FZI's simulator. It judges a controller by its own
// rules, and shares nothing with one but the wiring.
class BuiltinPlant final : public Plant {
 public:
  struct Piece {
    int position = 0;  // On a belt.
    bool forged = false;
    std::int64_t last_passed = 0;  // The step at which it last changed hands.
  };

  explicit BuiltinPlant(std::size_t its_presses = 1);

  [[nodiscard]] Reply step(std::span<const Command> commands) override;
  void shut_down() noexcept override { speeds_ = {}; }

  // The truth, for whoever watches or judges.
  [[nodiscard]] const Sensors& sensors() const { return sensors_; }
  [[nodiscard]] int position(Part motor) const { return axes_.at(offset(motor)).position; }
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
  const std::uint16_t serial = static_cast<std::uint16_t>(std::random_device{}());
  FaultPlan faults;

 private:
  // Counts in steps of its motor.
  struct Axis {
    int position;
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

  void obey(Command command);
  [[nodiscard]] int speed_of(Part motor) const {
    return faults.is_faulty(motor) ? 0 : speeds_.at(offset(motor));
  }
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
  void check_travel();
  void check_clearances();
  void check_progress();
  void require(bool safe, const Rule& rule);
  void sense();

  // In the order of the motors.
  std::array<Axis, offset(Part::feed)> axes_{{{0, -1, 20},
                                              {0, -1, 18},
                                              {0, -20, 14},
                                              {0, -16, 24},
                                              {0, -9, 9},
                                              {12, -1, 26},
                                              {18, -7, 76},
                                              {0, -60, 31},
                                              {12, -1, 26}}};
  Speeds speeds_{};
  Belt feed_{30, 52};
  Belt deposit_{43, 72};
  std::array<Magnet, magnets.size()> magnets_;
  Place on_table_;
  std::array<Place, 2> in_press_;
  Sensors sensors_;

  std::int64_t last_faulty_ = 0;
  std::int64_t forged_ = 0;
  int added_ = 0;
  int dropped_ = 0;
  int lost_ = 0;
  std::vector<Violation> violations_;
  std::set<Rule> broken_rules_;  // Each is reported when it breaks, not at every step.
};

}  // namespace cell
