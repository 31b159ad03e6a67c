#pragma once

#include <chrono>
#include <deque>
#include <mutex>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "bottling_line/wiring.hpp"

namespace bottling {

// What people can do to the plant.
struct Conditions {
  struct Line {
    bool belt_jammed = false;
    bool valve_clogged = false;  // The last one.
  };

  std::array<Line, line_count> lines;
  bool out_of_caps = false;
  bool door_open = false;
};

struct PlantRecord {
  int good_bottles = 0;
  int rejected_bottles = 0;
  int bottles_in_work = 0;  // Past the infeed, and not yet out.
  std::vector<std::string> violations;
};

// Two lines that share a capper. Each takes one crate at a time, with a bottle for each valve. It
// keeps its own time and does not wait for its controller, its drives are worn, its gauges are
// noisy and its commands come late. It knows nothing of Troupe. Thread-safe.
class Plant {
 public:
  using Time = std::chrono::nanoseconds;

  // The seed decides how worn and how late. Its capper must be rinsed every `crates_per_rinse`.
  Plant(std::size_t valves, int crates_per_rinse, std::uint64_t seed);

  // These two first let the plant run until `time`.
  [[nodiscard]] Readings read(Time time);
  void write(Time time, const Commands& commands);

  [[nodiscard]] Conditions conditions() const;
  void set(const Conditions& conditions);
  [[nodiscard]] PlantRecord record() const;

 private:
  struct Crate {
    double millimetres = 0;
    std::array<double, most_valves> millilitres{};
    bool is_capped = false;
  };
  struct Line {
    std::optional<Crate> crate;
    Time empty_since{0};
    double nozzles = 0;  // A cylinder is from 0, in, to 1, out.
    double gate = 0;
    int crates_out = 0;
    double belt_health = 1;  // The share of its nominal speed.
    std::array<double, most_valves> valve_health{};
  };

  void run_until(Time time);
  void tick();
  void take_commands();
  void move_belt(std::size_t index);
  void discharge(const Crate& crate, Stroke gate);
  void fill(std::size_t index);
  void move_capper();
  void check_door(const Commands& before);
  // Nothing if it is between them.
  [[nodiscard]] std::optional<std::size_t> line_under_capper() const;
  void require(bool condition, const char* otherwise);

  const std::size_t valves_;
  const int crates_per_rinse_;
  mutable std::mutex mutex_;
  std::mt19937_64 random_;
  Time delay_;
  bool has_started_ = false;
  Time time_{0};
  Time last_write_{0};
  std::deque<std::pair<Time, Commands>> on_their_way_;
  Commands commands_;
  Conditions conditions_;
  Time door_open_for_{0};

  std::array<Line, line_count> lines_;
  double capper_millimetres_ = 0;
  double traverse_health_ = 1;
  double head_ = 0;
  bool caps_tight_ = false;
  int crates_since_rinse_ = 0;
  Time rinsed_for_{0};
  PlantRecord record_;
};

}  // namespace bottling
