#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "troupe/detail/footprint.hpp"

namespace troupe::detail {

// Players are numbered from 1, in the order in which they were made.
using PlayerId = std::uint32_t;

// A point at which a simulation must pick who takes the next step.
struct Choice {
  std::span<const PlayerId> ready;
  // What a plain scheduler would pick: the last player again, unless it has blocked or yielded.
  std::size_t usual = 0;
  // Whether the last player is still ready, so that any other pick counts as a preemption.
  bool preemptive = false;
  PlayerId last = 0;            // Who took the last step,
  std::uint32_t last_step = 0;  // how many it has taken,
  bool yielded = false;         // and whether it asked for others to run.
  bool clock_moved = false;
  std::uint64_t fingerprint = 0;  // Of all that has happened in the execution so far.
};

// Makes the choices of one execution after another.
class Chooser {
 public:
  Chooser() = default;
  virtual ~Chooser() = default;
  Chooser(const Chooser&) = delete;
  Chooser& operator=(const Chooser&) = delete;

  // Returns an index into `choice.ready`. Called for every step, even if only one player is ready.
  [[nodiscard]] virtual std::size_t choose(const Choice& choice) = 0;

  // Called after each execution. Returns false if there is nothing left to try.
  [[nodiscard]] virtual bool advance() { return true; }

  // Whether it has passed over a schedule that might have given another result.
  [[nodiscard]] virtual bool has_skipped() const { return true; }
  // Whether the program took another course when the same choices were made again.
  [[nodiscard]] virtual bool saw_nondeterminism() const { return false; }

  [[nodiscard]] virtual Tracker* tracker() { return nullptr; }
};

}  // namespace troupe::detail
