#pragma once

#include <cstdint>
#include <vector>

#include "testing/step_log.hpp"

namespace troupe::detail {

// Which steps of one execution used what another player used too. Later executions take it as a
// guess at their own, since a step's footprint is known only once it has been taken.
class ConflictProfile {
 public:
  // The contested resources that a step touches, hashed to one bit each.
  struct Use {
    std::uint64_t reads = 0;
    std::uint64_t writes = 0;

    [[nodiscard]] bool is_empty() const noexcept { return (reads | writes) == 0; }
    [[nodiscard]] bool conflicts_with(const Use& other) const noexcept {
      return ((writes & (other.reads | other.writes)) | (reads & other.writes)) != 0;
    }
  };

  struct Player {
    PlayerId spawner = 0;
    std::vector<Use> steps;
    std::vector<std::uint32_t> contested_steps;
    Use all;
  };

  // Players that seem to do the same job.
  using Kind = std::vector<PlayerId>;

  // `labels` has, by player, a hash of what it is called and of the code that it was given.
  ConflictProfile(const StepLog& log, const std::vector<std::uint64_t>& labels);

  [[nodiscard]] std::size_t length() const noexcept { return length_; }
  // Of one that it knows; each in `groupings` is.
  [[nodiscard]] const Player& operator[](PlayerId player) const { return players_[player]; }
  // A step that it knows nothing of is taken to conflict with every other.
  [[nodiscard]] Use use_in(PlayerId player, std::uint32_t step) const noexcept;

  // Ways to sort the players that have contested steps into kinds: by their labels, and by what
  // they did. Empty if there are no such players.
  [[nodiscard]] const std::vector<std::vector<Kind>>& groupings() const noexcept {
    return groupings_;
  }

 private:
  void group_by(const std::vector<std::uint64_t>& hashes);

  std::size_t length_;
  std::vector<Player> players_;
  std::vector<std::vector<Kind>> groupings_;
};

}  // namespace troupe::detail
