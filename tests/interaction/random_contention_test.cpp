// A run of four roles and three outside transactions fight over objects of every kind. However they
// deadlock, all must end, and each object must hold what the committed work put there.

#include <numeric>
#include <random>

#include "support/count.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using troupe::atomically;

// Each place holds a number of parts.
enum class Place : std::uint8_t { left, right, counter, queue, first_key, second_key };
constexpr std::size_t place_count = 6;
using Tally = std::array<std::int64_t, place_count>;

void add_to(Tally& tally, const Tally& more) {
  std::ranges::transform(tally, more, tally.begin(), std::plus{});
}

class Depot {
 public:
  void give(Place place) {
    switch (place) {
      case Place::left:
      case Place::right: return atomic(place).update([](int& parts) { ++parts; });
      case Place::counter: return counter_.add(1);
      case Place::queue: return queue_.push(0);
      default:
        return map_.update(place, [](std::optional<int>& parts) { parts = parts.value_or(0) + 1; });
    }
  }

  // Call it in a transaction of the player's own, since it may read before it writes.
  [[nodiscard]] bool try_take(Place place) {
    if (place == Place::counter) return counter_.try_subtract(1);
    if (place == Place::queue) return queue_.try_pop().has_value();
    const auto parts = static_cast<int>(count(place));
    if (parts == 0) return false;
    if (place == Place::left || place == Place::right) {
      atomic(place).set(parts - 1);
    } else if (parts == 1) {
      map_.erase(place);
    } else {
      map_.put(place, parts - 1);
    }
    return true;
  }

  void take(Place place) {
    if (place == Place::counter) return counter_.subtract(1);
    if (place == Place::queue) return static_cast<void>(queue_.pop());
    EXPECT_TRUE(try_take(place));
  }

  [[nodiscard]] std::int64_t count(Place place) {
    switch (place) {
      case Place::left:
      case Place::right: return atomic(place).get();
      case Place::counter: return counter_.value();
      case Place::queue: return static_cast<std::int64_t>(queue_.size());
      case Place::first_key: return map_.get(place).value_or(0);
      default: break;
    }
    const auto items = map_.scan();
    return !items.empty() && items.back().first == place ? items.back().second : 0;
  }

  troupe::Mutex door;

 private:
  Atomic<int>& atomic(Place place) { return place == Place::left ? left_ : right_; }

  Atomic<int> left_{0, "left"};
  Atomic<int> right_{0, "right"};
  troupe::Counter counter_{0, "counter"};
  troupe::Queue<int> queue_{"queue"};
  troupe::Map<Place, int> map_{"map"};
};

// One player's random work. It adds to a tally only what has taken effect in its transaction.
class Contender {
 public:
  Contender(Depot& depot, std::uint64_t seed, std::chrono::milliseconds tick)
      : depot_{depot}, random_{seed}, tick_{tick} {}

  [[nodiscard]] unsigned below(unsigned limit) { return static_cast<unsigned>(random_() % limit); }

  void pause() { sleep_for(below(4) * tick_); }

  void transact(const Program& body) {
    const OnExit leave{[this, before = std::exchange(may_play_, false)] { may_play_ = before; }};
    atomically(body);
  }

  void work(Tally& tally, int depth = 0) {
    for (unsigned steps = 1 + below(3); steps > 0; --steps) {
      if (below(2) == 0) pause();
      if (depth < 2 && below(4) == 0) {
        work_within_something(tally, depth + 1);
      } else {
        use_a_place(tally);
      }
    }
  }

 private:
  void use_a_place(Tally& tally) {
    const unsigned index = below(place_count);
    const auto place = static_cast<Place>(index);
    switch (below(6)) {
      case 0:
      case 1:
        depot_.give(place);
        ++tally.at(index);
        break;
      case 2: tally.at(index) -= atomically([&] { return depot_.try_take(place); }) ? 1 : 0; break;
      case 3:
        atomically([&] {
          depot_.give(place);
          pause();
          depot_.take(place);
        });
        break;
      case 4: EXPECT_GE(depot_.count(place), 0); break;
      default:
        atomically([&] {
          const std::int64_t seen = depot_.count(place);
          pause();
          EXPECT_EQ(depot_.count(place), seen);
        });
    }
  }

  void work_within_something(Tally& tally, int depth) {
    switch (below(5)) {
      case 0: {
        const troupe::Shield shield;
        return work(tally, depth);
      }
      case 1: return work_behind_the_door(tally, depth);
      case 2: return work_in_a_nested_run(tally, depth);
      default: return work_in_a_child(tally, depth);
    }
  }

  void work_behind_the_door(Tally& tally, int depth) {
    if (std::exchange(has_door_, true)) return work(tally, depth);
    const OnExit leave{[this] { has_door_ = false; }};
    const std::lock_guard guard{depot_.door};
    work(tally, depth);
  }

  void work_in_a_child(Tally& tally, int depth) {
    Tally in_child{};
    try {
      transact([&] {
        work(in_child, depth);
        if (below(4) == 0) throw Undo{};
      });
      add_to(tally, in_child);
    } catch (const Undo&) {
      return;
    } catch (const troupe::Deadlock&) {
      if (below(2) == 0) throw;
    }
  }

  void work_in_a_nested_run(Tally& tally, int depth) {
    if (!may_play_) return work_in_a_child(tally, depth);
    Tally in_nested_run{};
    const auto place = static_cast<Place>(below(place_count));
    troupe::define("nested")
        .guard([&](const Cast&) { return depot_.count(place) >= 0; })
        .role(giver, [&](Act&) { work(in_nested_run, depth); })
        .build()
        .play(giver);
    add_to(tally, in_nested_run);
  }

  Depot& depot_;
  std::mt19937_64 random_;
  std::chrono::milliseconds tick_;
  bool has_door_ = false;
  bool may_play_ = true;
};

void contend(std::uint64_t seed, std::chrono::milliseconds tick) {
  SCOPED_TRACE("program " + std::to_string(seed));
  constexpr std::size_t roles = 4;
  constexpr std::size_t outsiders = 3;
  Depot depot;
  std::vector<Contender> contenders;
  for (std::size_t i = 0; i <= roles + outsiders; ++i)
    contenders.emplace_back(depot, seed * (roles + outsiders + 1) + i, tick);
  Contender& director = contenders.back();
  std::array<Tally, roles + outsiders> tallies{};

  const std::array<troupe::Role<>, roles> cast{troupe::Role<>{"a"}, troupe::Role<>{"b"},
                                               troupe::Role<>{"c"}, troupe::Role<>{"d"}};
  const bool rolls_back = director.below(2) == 0;
  troupe::Definition definition = troupe::define("run");
  troupe::Handler handler = troupe::handler("carry on");
  if (rolls_back) handler.rollback_first();
  for (std::size_t i = 0; i < roles; ++i) {
    definition.role(cast.at(i), [&, i](Act&) { contenders[i].work(tallies.at(i)); });
    handler.role(cast.at(i), [&, i](Act&) {
      if (rolls_back) tallies.at(i) = {};
      contenders[i].work(tallies.at(i));
    });
  }
  if (director.below(2) == 0) definition.on<troupe::Universal>(handler);
  const Interaction run = definition.build();

  std::vector<Program> players;
  players.reserve(roles + outsiders);
  for (std::size_t i = 0; i < roles; ++i) {
    players.emplace_back([&, i] {
      if (outcome_of(run, cast.at(i)).starts_with("aborted")) tallies.at(i) = {};
    });
  }
  for (std::size_t i = roles; i < roles + outsiders; ++i) {
    players.emplace_back([&, i] {
      try {
        contenders[i].transact([&] { contenders[i].work(tallies.at(i)); });
      } catch (const troupe::Deadlock&) {
        tallies.at(i) = {};
      }
    });
  }
  players.emplace_back([&] {
    director.pause();
    if (director.below(4) == 0) run.request_stop();
  });
  together(players);

  Tally expected{};
  for (const Tally& tally : tallies) add_to(expected, tally);
  for (std::size_t place = 0; place < place_count; ++place)
    EXPECT_EQ(depot.count(static_cast<Place>(place)), expected.at(place)) << "place " << place;
}

int contests() { return count_from("TROUPE_RANDOM_PROGRAMS", 2000); }

TEST(RandomContention, AlwaysEndsWithTheRightSumsUnderSeededSchedules) {
  std::uint64_t seed = 0;
  simulated([&] { contend(seed++, 1ms); }, contests());
}

TEST(RandomContention, AlwaysEndsWithTheRightSumsOnRealWorkersAndThreads) {
  std::uint64_t seed = 0;
  everywhere(
      [&] {
        for (int i = 0; i < contests() / 40; ++i) contend(seed++, 0ms);
      },
      0);
}

}  // namespace
