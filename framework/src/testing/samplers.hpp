#pragma once

#include <cstdint>
#include <vector>

#include "testing/chooser.hpp"
#include "testing/conflict_profile.hpp"
#include "testing/random.hpp"

// Choosers that draw one schedule by chance.
namespace troupe::detail {

// Random priorities for players, drawn when they are first needed.
class Priorities {
 public:
  [[nodiscard]] std::int64_t of(PlayerId player, Random& random);
  void draw_again(PlayerId player, Random& random);
  void make_lowest(PlayerId player, Random& random);
  // The index of the ready player whose priority is highest.
  [[nodiscard]] std::size_t highest(const Choice& choice, Random& random);

 private:
  std::vector<std::int64_t> by_player_;
  std::int64_t lowest_ = 0;
};

class RandomChooser final : public Chooser {
 public:
  explicit RandomChooser(Random random) : random_{random} {}
  [[nodiscard]] std::size_t choose(const Choice& choice) override {
    return draw_below(choice.ready.size(), random_);
  }

 private:
  Random random_;
};

// PCT, from Burckhardt, Kothari, Musuvathi and Nagarakatte. The ready player of highest priority
// runs, and at a few random steps the running one drops to the lowest.
class PriorityChooser final : public Chooser {
 public:
  // `length` is how many times it can expect to have more than one player to choose from.
  PriorityChooser(Random random, std::size_t changes, std::size_t length);
  [[nodiscard]] std::size_t choose(const Choice& choice) override;

 private:
  Random random_;
  Priorities priorities_;
  std::vector<std::size_t> change_at_;  // Latest first.
  std::size_t choices_ = 0;
};

// Partial order sampling, from Yuan, Yang and Gu. Each step has a random priority, which is drawn
// again whenever a step that conflicts with it is taken. A step that conflicts with none goes
// first.
class PartialOrderChooser final : public Chooser {
 public:
  PartialOrderChooser(Random random, const ConflictProfile& profile)
      : random_{random}, profile_{profile} {}
  [[nodiscard]] std::size_t choose(const Choice& choice) override;

 private:
  Random random_;
  const ConflictProfile& profile_;
  Priorities priorities_;
};

// After the periodical scheduling of Wen, He, Wu, Xu and Qin. Two or three players that conflict
// take a few turns each, which end at contested steps, while all the others are held back. They are
// drawn by kind, so that one reader among 100 writers is in every other draw.
class PeriodChooser final : public Chooser {
 public:
  PeriodChooser(Random random, const ConflictProfile& profile);
  [[nodiscard]] std::size_t choose(const Choice& choice) override;

 private:
  struct Period {
    PlayerId player;
    std::uint32_t until;  // It is over when the player has taken this many steps.
  };

  void draw_focus(std::size_t size);
  [[nodiscard]] PlayerId draw_member(const ConflictProfile::Kind& kind);
  void draw_periods(std::size_t count);
  [[nodiscard]] bool is_over(const Period& period, const Choice& choice) const;
  // For a period whose player is not ready.
  [[nodiscard]] std::size_t choose_stand_in(PlayerId awaited, const Choice& choice);

  Random random_;
  const ConflictProfile& profile_;
  std::vector<PlayerId> focus_;
  std::vector<Period> periods_;  // Latest first.
  Priorities priorities_;
};

}  // namespace troupe::detail
