#pragma once

#include <deque>
#include <map>
#include <optional>

#include "support/diary.hpp"

namespace support {

// Players in a ring, each of which would rather meet its right-hand neighbour than its left-hand
// one.
class Ring {
 public:
  // Gives a player's own handle to the meeting of that name.
  using Bind = std::function<Interaction(std::size_t player, const std::string& name)>;

  explicit Ring(std::size_t size, const Bind& bind = in_one_process()) {
    for (std::size_t player = 0; player < size; ++player) {
      to_right_.push_back(bind(player, "meeting " + std::to_string(player)));
      to_left_.push_back(bind(player, "meeting " + std::to_string((player + size - 1) % size)));
    }
  }

  [[nodiscard]] std::vector<troupe::Offer> offers_of(
      std::size_t player, const troupe::PlayOptions& options = {}) const {
    return {to_right_[player].offer(giver, options), to_left_[player].offer(taker, options)};
  }

  // Each plays exactly once: one whose neighbours have both met others plays alone.
  void play() const {
    const std::size_t size = to_right_.size();
    std::deque<troupe::Input<bool>> has_played;
    std::vector<std::optional<std::size_t>> choices(size);
    std::vector<Program> players;
    for (std::size_t player = 0; player < size; ++player) {
      has_played.emplace_back("has played");
      const auto has_no_partner = [&, player](const Cast&) {
        return has_played[(player + size - 1) % size].get() &&
               has_played[(player + 1) % size].get();
      };
      std::vector<troupe::Offer> offers = offers_of(player);
      offers.push_back(
          troupe::define("alone").guard(has_no_partner).role(giver, idle).build().offer(giver));
      players.emplace_back([&, player, offers] {
        const std::size_t index = troupe::play_any(offers).index;
        if (index + 1 < offers.size()) choices[player] = index;
        has_played[player].publish(true);
      });
    }
    together(players);
    check(choices);
  }

  // `choices` has the index of each player's meeting, if it had one.
  static void check(const std::vector<std::optional<std::size_t>>& choices) {
    for (std::size_t player = 0; player < choices.size(); ++player) {
      const std::optional<std::size_t> own = choices[player];
      const std::optional<std::size_t> neighbours = choices[(player + 1) % choices.size()];
      insist((own == 0) == (neighbours == 1), "both players of a meeting have chosen it");
      insist(own || neighbours, "every meeting that could start has");
    }
  }

 private:
  static Bind in_one_process() {
    return [made = std::map<std::string, Interaction>{}](std::size_t,
                                                         const std::string& name) mutable {
      return made
          .try_emplace(name, troupe::define(name).role(giver, idle).role(taker, idle).build())
          .first->second;
    };
  }

  std::vector<Interaction> to_right_;
  std::vector<Interaction> to_left_;
};

}  // namespace support
