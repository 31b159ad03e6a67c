#pragma once

#include <vector>

#include "testing/step_log.hpp"

namespace troupe::detail {

// Tries every order of steps that can make a difference: dynamic partial-order reduction, with the
// source sets and sleep sets of Abdulla, Aronis, Jonsson and Sagonas.
//
// After each execution it finds the pairs of steps that raced, and notes at the earlier one a
// player to try there instead. A player that has been tried at some point sleeps, in the executions
// that branch there, until a step conflicts with the one that it took.
class ReducingChooser final : public Chooser {
 public:
  [[nodiscard]] std::size_t choose(const Choice& choice) override;
  [[nodiscard]] bool advance() override;
  [[nodiscard]] bool has_skipped() const override { return false; }
  [[nodiscard]] bool saw_nondeterminism() const override { return nondeterministic_; }
  [[nodiscard]] Tracker* tracker() override { return &log_; }

 private:
  struct Sleeper {
    PlayerId player;
    Footprint footprint;
    std::uint64_t known_resources;
  };
  // The state before one step.
  struct Point {
    std::uint64_t fingerprint = 0;
    std::uint64_t known_resources = 0;
    PlayerId chosen = 0;
    std::vector<PlayerId> ready;
    std::vector<PlayerId> to_try;
    std::vector<Sleeper> asleep;

    [[nodiscard]] bool is_asleep(PlayerId player) const noexcept;
  };

  // Returns false if everyone is asleep, so that the execution can show nothing new.
  [[nodiscard]] bool extend_path(const Choice& choice);
  void note_race(std::size_t first, const std::vector<PlayerId>& starters);

  StepLog log_;
  std::vector<Point> path_;
  std::size_t branch_ = 0;  // Where this execution first differs from the last.
  bool nondeterministic_ = false;
};

}  // namespace troupe::detail
