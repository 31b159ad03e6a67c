#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

// The search for an order in which transactions could have run one at a time.
namespace troupe::detail {

// "This key has this value." Equal facts have the same number, and both count from 0.
struct Fact {
  std::size_t key = 0;
  std::size_t number = 0;
};

// A transaction as others see it. Each list has a key at most once.
struct Effect {
  std::vector<Fact> needs;   // What it read before writing it.
  std::vector<Fact> leaves;  // Its last writes.
};

struct SerialProblem {
  std::vector<Effect> effects;
  std::vector<std::size_t> initial;  // The fact that holds of each key.
  std::size_t facts = 0;
};

struct SerialOrder {
  bool decided = true;
  // The longest start that works: all the effects, if there is such an order.
  std::vector<std::size_t> effects;
};

// How far this very order works.
[[nodiscard]] SerialOrder replay(const SerialProblem& problem,
                                 const std::vector<std::size_t>& order);

// Tries all orders, nearest to `hint` first.
[[nodiscard]] SerialOrder find_serial_order(const SerialProblem& problem,
                                            const std::vector<std::size_t>& hint,
                                            std::uint64_t steps);

}  // namespace troupe::detail
