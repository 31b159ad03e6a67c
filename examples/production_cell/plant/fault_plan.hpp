#pragma once

#include <cstdint>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "wiring.hpp"

namespace cell {

// While a part is faulty: a motor does not turn, a sensor keeps the value that it had, a magnet
// drops whatever it carries off, and a jam holds the first blank on its belt.
struct Fault {
  Part part{};
  std::int64_t step = 0;                    // The first that it affects.
  std::optional<std::int64_t> length = {};  // Nothing if it lasts until it is repaired.

  [[nodiscard]] std::string text() const;
};

[[nodiscard]] std::vector<Part> parts_of_cell(std::size_t presses);
[[nodiscard]] std::string_view effect_of(Part part);

// Both throw std::invalid_argument. A fault is NAME@STEP, or NAME@STEP+LENGTH.
[[nodiscard]] Part part_named(std::string_view name, std::size_t presses);
[[nodiscard]] Fault parse_fault(std::string_view text, std::size_t presses);

// Which parts are faulty, step by step.
class FaultPlan {
 public:
  static constexpr std::int64_t longest_random = 50;

  void add(const Fault& fault) { faults_.push_back(fault); }
  // Starts one at each step with this chance. One in ten is permanent.
  void randomise(double rate, std::uint64_t seed, std::size_t presses);
  // Ends those that are due.
  void repair();

  void advance();
  [[nodiscard]] std::int64_t step() const { return step_; }
  [[nodiscard]] bool is_faulty(Part part) const { return faulty_.at(offset(part)); }
  // Now, or at the next step.
  [[nodiscard]] bool is_due(Part part) const;
  [[nodiscard]] bool any() const { return faulty_ != decltype(faulty_){}; }

 private:
  std::int64_t step_ = 0;
  std::vector<Fault> faults_;
  std::array<bool, part_count> faulty_{};
  double rate_ = 0;
  std::mt19937_64 random_;
  std::vector<Part> parts_;
};

}  // namespace cell
