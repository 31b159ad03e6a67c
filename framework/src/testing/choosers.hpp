#pragma once

#include <map>
#include <random>
#include <utility>
#include <vector>

#include "testing/chooser.hpp"
#include "testing/replay_token.hpp"

namespace troupe::detail {

// The standard fixes this engine's output, as it does not that of a distribution.
using Random = std::minstd_rand;
[[nodiscard]] Random seeded_random(std::uint64_t seed, std::uint64_t stream);

class RandomChooser final : public Chooser {
 public:
  explicit RandomChooser(Random random) : random_{random} {}
  [[nodiscard]] std::size_t choose(const Choice& choice) override;

 private:
  Random random_;
};

// PCT, from Burckhardt, Kothari, Musuvathi and Nagarakatte. The ready player of highest priority
// runs, and at a few random steps the running one drops to the lowest.
class PriorityChooser final : public Chooser {
 public:
  PriorityChooser(Random random, std::size_t changes) : random_{random}, changes_{changes} {}
  [[nodiscard]] std::size_t choose(const Choice& choice) override;
  [[nodiscard]] bool advance() override;

 private:
  Random random_;
  std::size_t changes_;
  std::vector<std::int64_t> priorities_;  // By player.
  std::int64_t lowest_ = 0;
  std::vector<std::size_t> change_at_;  // Latest first.
  std::size_t choices_ = 0;
  std::size_t most_choices_ = 1;
};

// Depth first through every schedule with at most `bound` preemptions.
class BoundedChooser final : public Chooser {
 public:
  explicit BoundedChooser(std::size_t bound) : bound_{bound} {}
  [[nodiscard]] std::size_t choose(const Choice& choice) override;
  [[nodiscard]] bool advance() override;
  [[nodiscard]] bool has_skipped() const override { return skipped_; }
  [[nodiscard]] bool saw_nondeterminism() const override { return nondeterministic_; }

 private:
  struct Branch {
    std::uint64_t fingerprint;
    std::size_t options;
    std::size_t taken;  // Counting from the usual one.
  };

  std::size_t bound_;
  std::vector<Branch> path_;
  std::size_t depth_ = 0;
  std::size_t preemptions_ = 0;
  bool skipped_ = false;
  bool nondeterministic_ = false;
};

// Makes the usual choice except where told otherwise. A deviation that does not fit is ignored.
class ReplayChooser final : public Chooser {
 public:
  explicit ReplayChooser(const std::vector<Deviation>& deviations);
  [[nodiscard]] std::size_t choose(const Choice& choice) override;

 private:
  std::map<std::pair<PlayerId, std::uint32_t>, PlayerId> next_;
};

}  // namespace troupe::detail
