#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "troupe/detail/footprint.hpp"

namespace troupe::detail {

class StepLog;

// Players are numbered from 1, in the order in which they were made.
using PlayerId = std::uint32_t;

// A point at which a simulation must pick who takes the next step.
struct Choice {
  std::span<const PlayerId> ready;
  std::span<PlayerState* const> players;  // The same ones.
  // What a plain scheduler would pick: the last player again, unless it has blocked or yielded.
  std::size_t usual = 0;
  // Whether the last player is still ready, so that any other pick counts as a preemption.
  bool preemptive = false;
  PlayerId last = 0;     // Who took the last step,
  bool yielded = false;  // and whether it asked for others to run.
  bool clock_moved = false;
  std::uint64_t fingerprint = 0;               // Of all that has happened in the execution so far.
  std::span<const std::uint32_t> steps_taken;  // By player. It has every one that is ready.

  // The size of `ready` if it is not there.
  [[nodiscard]] std::size_t index_of(PlayerId player) const noexcept {
    std::size_t index = 0;
    while (index < ready.size() && ready[index] != player) ++index;
    return index;
  }
};

// Makes the choices of one execution.
class Chooser {
 public:
  Chooser() = default;
  virtual ~Chooser() = default;
  Chooser(const Chooser&) = delete;
  Chooser& operator=(const Chooser&) = delete;

  // These three are called on the simulation's thread, while other choosers of the same Search may
  // be at work on theirs.

  // Returns whether the steps are to be noted in `log`, which is empty, and lasts until `end`.
  [[nodiscard]] virtual bool begin(StepLog& /*log*/) { return false; }
  // Returns an index into `choice.ready`. Called for every step, even if only one player is ready.
  [[nodiscard]] virtual std::size_t choose(const Choice& choice) = 0;
  virtual void end() {}

  // Tells its Search what it has learnt. Called while no execution is under way.
  virtual void conclude() {}

  // Whether the program took another course when the same choices were made again.
  [[nodiscard]] virtual bool saw_nondeterminism() const { return false; }
};

}  // namespace troupe::detail
