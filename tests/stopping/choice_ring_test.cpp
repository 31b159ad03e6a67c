#include <set>

#include "support/count.hpp"
#include "support/ring.hpp"

namespace {

using namespace support;
using Choices = std::vector<std::optional<std::size_t>>;

// Each player would rather meet its right-hand neighbour than its left-hand one. The clock moves
// only once nobody else can, so a player that reaches its deadline had no partner left.
Choices play_ring_with_deadline(std::size_t size) {
  const Ring ring{size};
  Choices choices(size);
  std::vector<Program> players;
  players.reserve(size);
  for (std::size_t player = 0; player < size; ++player) {
    players.emplace_back([&, player] {
      try {
        choices[player] = troupe::play_any(ring.offers_of(player, {.entry_deadline = 1min})).index;
      } catch (const troupe::Rejected&) {
        return;
      }
    });
  }
  together(players);
  Ring::check(choices);
  return choices;
}

TEST(ChoiceRing, ThreeChoosersFormEveryCastThatCanFormInEverySchedule) {
  REQUIRE_FIBERS();
  std::set<Choices> results;
  for_every_schedule([&] { results.insert(play_ring_with_deadline(3)); });
  EXPECT_EQ(results.size(), 3U) << "each meeting can be the one that is played";
}

// The explorer cannot exhaust five; `tests/model/run --slow` does, on the model.
TEST(ChoiceRing, FiveChoosersFormEveryCastThatCanFormInSampledSchedules) {
  simulated([] { play_ring_with_deadline(5); }, count_from("TROUPE_RANDOM_PROGRAMS", 300));
}

TEST(ChoiceRing, AnyNumberEachPlayOnceOnWorkersAndThreads) {
  for (const std::size_t size : {2U, 3U, 5U, 8U, 9U}) everywhere([=] { Ring{size}.play(); }, 20);
}

}  // namespace
