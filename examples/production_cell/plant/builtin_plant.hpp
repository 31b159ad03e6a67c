#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <set>
#include <string>
#include <variant>

#include "wiring.hpp"

namespace cell {

// A model of the cell with the geometry of FZI's simulator. It judges a controller by its own
// rules, and shares nothing with one but the wiring.
class BuiltinPlant final : public Plant {
 public:
  [[nodiscard]] Reply step(std::span<const Command> commands) override;
  void shut_down() noexcept override;

  // Forged blanks that have reached the deposit belt's barrier.
  [[nodiscard]] std::int64_t forged() const { return forged_; }
  [[nodiscard]] int blanks_in_loop() const { return added_ - dropped_; }
  [[nodiscard]] bool any_motor_running() const;

 private:
  // Counts in steps of its motor.
  struct Axis {
    int position;
    int least;
    int most;
    int speed = 0;
  };
  struct Piece {
    int position = 0;  // On a belt.
    bool forged = false;
    std::int64_t last_passed = 0;  // The step at which it last changed hands.
  };
  using Place = std::optional<Piece>;
  struct Belt {
    int barrier;  // The position at which a blank first breaks the beam,
    int clear;    // and the first at which it no longer does.
    bool running = false;
    std::deque<Piece> pieces = {};

    [[nodiscard]] bool beam_broken() const;
  };
  struct Magnet {
    bool on = false;
    Place piece;
  };
  using Rule = std::variant<int, std::string_view>;  // FZI's error number, or else a description.

  void obey(Command command);
  void move();
  void move_belts();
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
  [[nodiscard]] Sensors sense() const;

  Axis robot_{0, -20, 14};
  Axis arm1_{0, -16, 24};
  Axis arm2_{0, -9, 9};
  Axis table_height_{0, -1, 20};
  Axis table_turn_{0, -1, 18};
  Axis press_{12, -1, 26};
  Axis crane_{18, -7, 76};
  Axis hoist_{0, -60, 31};
  Belt feed_{30, 52};
  Belt deposit_{43, 72};
  Magnet arm1_magnet_;
  Magnet arm2_magnet_;
  Magnet crane_magnet_;
  Place on_table_;
  Place in_press_;

  std::int64_t steps_ = 0;
  std::int64_t forged_ = 0;
  int added_ = 0;
  int dropped_ = 0;
  std::vector<Violation> violations_;
  std::set<Rule> broken_rules_;  // Each is reported when it breaks, not at every step.
};

}  // namespace cell
