// Every wait for a shared object is served in bounded turns, at a cost that does not blow up.

#include <set>

#include "support/captured_log.hpp"
#include "support/handover.hpp"
#include "support/heap.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using troupe::atomically;

// Two players keep `rival` in overlapping transactions of the given length, so that one is always
// open. Returns how many of those lengths `work` has to wait.
std::int64_t turns_waited(const Program& rival, const Program& work,
                          std::chrono::milliseconds length = 2ms) {
  constexpr int most_turns = 200;
  bool served = false;
  std::int64_t turns = 0;
  const auto overlapping = [&](std::chrono::milliseconds start) {
    return [&, start] {
      sleep_for(start);
      for (int turn = 0; turn < most_turns && !served; ++turn) {
        atomically([&] {
          rival();
          sleep_for(length);
        });
      }
    };
  };
  together({overlapping(0ms), overlapping(length / 2), [&] {
              sleep_for(3 * length);
              const troupe::TimePoint start = troupe::now();
              work();
              turns = (troupe::now() - start) / length;
              served = true;
            }});
  return turns;
}

template <class Function>
Program ignoring(const Function& function) {
  return [function] { static_cast<void>(function()); };
}

constexpr int few_turns = 3;

TEST(Fairness, ACountersReadersAndWritersCannotStarveEachOther) {
  simulated([] {
    troupe::Counter counter{1000};
    const Program add = [&] { counter.add(1); };
    const Program subtract = [&] { counter.subtract(1); };
    const Program value = ignoring([&] { return counter.value(); });
    const Program refused = ignoring([&] { return counter.try_subtract(1'000'000); });
    EXPECT_LE(turns_waited(add, value), few_turns);
    EXPECT_LE(turns_waited(subtract, value), few_turns);
    EXPECT_LE(turns_waited(value, add), few_turns);
    EXPECT_LE(turns_waited(value, subtract), few_turns);
    EXPECT_LE(turns_waited(refused, add), few_turns);
  });
}

TEST(Fairness, AQueuesReadersAndWritersCannotStarveEachOther) {
  simulated([] {
    troupe::Queue<int> queue;
    const Program push = [&] { queue.push(1); };
    const Program size = ignoring([&] { return queue.size(); });
    EXPECT_LE(turns_waited(push, size), few_turns);
    EXPECT_LE(turns_waited(size, push), few_turns);
    EXPECT_LE(turns_waited(size, ignoring([&] { return queue.pop(); })), few_turns);
  });
}

TEST(Fairness, AMapsScannersAndWritersCannotStarveEachOther) {
  simulated([] {
    troupe::Map<int, int> map;
    int key = 0;
    const Program insert = [&] { map.put(++key, 0); };
    const Program scan = ignoring([&] { return map.scan(); });
    EXPECT_LE(turns_waited(scan, insert), few_turns);
    EXPECT_LE(turns_waited(insert, scan), few_turns);
  });
}

TEST(Fairness, HoldsForGuardsAndRolesAndForTransactionsOfAnyLength) {
  simulated([] {
    troupe::Counter counter;
    const Program add = [&] { counter.add(1); };
    const Interaction guarded = troupe::define("guarded")
                                    .guard([&](const Cast&) { return counter.value() > 0; })
                                    .role(giver, idle)
                                    .build();
    const Interaction reading =
        pair([&](Act&) { static_cast<void>(counter.value()); }, idle).build();
    EXPECT_LE(turns_waited(add, [&] { guarded.play(giver); }), few_turns);
    EXPECT_LE(turns_waited(add, [&] { play_both(reading); }), few_turns);
    EXPECT_LE(turns_waited(add, ignoring([&] { return counter.value(); }), 1h), few_turns);
  });
}

TEST(Fairness, HoldsAmongTheRolesOfOneRun) {
  simulated([] {
    troupe::Counter counter;
    const troupe::Role<> reader{"reader"};
    bool served = false;
    const auto adding_from = [&](std::chrono::seconds start) {
      return [&, start](Act&) {
        sleep_for(start);
        while (!served && elapsed() < 100s) {
          atomically([&] {
            counter.add(1);
            sleep_for(2s);
          });
        }
      };
    };
    const auto read = [&](Act&) {
      sleep_for(5s);
      static_cast<void>(counter.value());
      served = true;
      EXPECT_LE(elapsed(), 5s + few_turns * 2s);
    };
    const Interaction run = pair(adding_from(0s), adding_from(1s)).role(reader, read).build();
    EXPECT_EQ(play_both(run, {[&] { run.play(reader); }}), "normal");
  });
}

// Transactions mark it side by side, and an inspection waits for all of them.
class Board final : public troupe::Subatomic {
 public:
  Board() = default;
  ~Board() override { retire(); }
  Board(const Board&) = delete;
  Board& operator=(const Board&) = delete;

  void mark() {
    when([](const Id&) { return true; }, [&](const Id& self) { markers_.insert(self); });
  }
  void inspect() {
    when([&](const Id&) { return Readiness::unless({markers_.begin(), markers_.end()}); },
         [](const Id&) {});
  }

 private:
  using Id = troupe::TransactionId;
  void on_commit(const Id& id) noexcept override { markers_.erase(id); }
  void on_abort(const Id& id, const std::optional<Id>& /*heir*/) noexcept override {
    markers_.erase(id);
  }

  std::set<Id> markers_;
};

TEST(Fairness, HoldsForAnApplicationsTypeThatNamesItsBlockers) {
  simulated([] {
    Board board;
    EXPECT_LE(turns_waited([&] { board.mark(); }, [&] { board.inspect(); }), few_turns);
  });
}

TEST(Fairness, NeverTurnsAProgramThatCanEndIntoADeadlock) {
  simulated([] {
    troupe::Counter counter;
    troupe::Semaphore added{false};
    const Program add = [&] { counter.add(1); };
    // The reader is overtaken by an adder which then waits, out of sight, for one more.
    together({holding(0s, 3s, add),
              [&] {
                sleep_for(1s);
                EXPECT_EQ(counter.value(), 3);
              },
              holding(2s, 2s,
                      [&] {
                        add();
                        added.acquire();
                      }),
              [&] {
                sleep_for(4s);
                add();
                added.release();
              }});
  });
}

TEST(Fairness, HoldsAgainstWritersWhoseFirstOperationIsHarmless) {
  simulated([] {
    troupe::Counter counter{4};
    const Program borrow = [&] {
      counter.subtract(1);
      counter.add(1);
    };
    const Program take_then_ask = [&] {
      counter.subtract(0);
      static_cast<void>(counter.try_subtract(1000));
    };
    EXPECT_LE(turns_waited(borrow, ignoring([&] { return counter.try_subtract(5); })), few_turns);
    EXPECT_LE(turns_waited(take_then_ask, [&] { counter.add(1); }), few_turns);
  });
}

TEST(Fairness, CostsAProducerThatABlockerWaitsForOnlyOneSpell) {
  REQUIRE_FIBERS();
  const CapturedLog log;
  simulated([] {
    constexpr int parts = 20;
    troupe::Counter made;
    troupe::Queue<int> belt;
    const auto take_batch = [&] {
      made.add(1);
      for (int part = 0; part < parts; ++part) static_cast<void>(belt.pop());
    };
    const auto monitor = [&] {
      sleep_for(5ms);
      static_cast<void>(made.value());
    };
    const auto produce = [&] {
      sleep_for(30ms);
      for (int part = 0; part < parts; ++part) {
        made.add(1);
        belt.push(part);
      }
    };
    const auto add_early = [&] {
      made.add(1);
      sleep_for(20ms);
    };
    together({[&] { atomically(add_early); }, monitor, produce,
              [&] {
                sleep_for(10ms);
                atomically(take_batch);
              }});
    EXPECT_EQ(elapsed(), 20ms + 1s);
  });
  EXPECT_THAT(log.lines(), testing::Contains(testing::HasSubstr("held back")));
}

// Writers do `first`, and a moment later `second`. The guard reads in the other order.
void expect_guard_to_get_its_turn(const Program& first, const Program& second,
                                  const Program& read) {
  constexpr int many_turns = 20;
  const Interaction guarded = troupe::define("guarded")
                                  .guard([&](const Cast&) {
                                    read();
                                    return true;
                                  })
                                  .role(giver, idle)
                                  .build();
  for (const std::chrono::milliseconds length : {2ms, 3'600'000ms}) {
    const auto write = [&] {
      first();
      sleep_for(length);
      second();
    };
    EXPECT_LE(turns_waited(write, [&] { guarded.play(giver); }, length), many_turns);
  }
}

TEST(Fairness, HoldsForAGuardThatKeepsGivingWayAndCostsNoWriterAnException) {
  simulated([] {
    std::array<troupe::Counter, 2> counters;
    std::array<Atomic<int>, 2> values;
    troupe::Map<int, int> map;
    expect_guard_to_get_its_turn([&] { counters[1].add(1); }, [&] { counters[0].add(1); },
                                 [&] {
                                   for (const auto& counter : counters)
                                     static_cast<void>(counter.value());
                                 });
    expect_guard_to_get_its_turn([&] { values[1].set(1); }, [&] { values[0].set(1); },
                                 [&] {
                                   for (const auto& value : values) static_cast<void>(value.get());
                                 });
    expect_guard_to_get_its_turn([&] { map.put(2, 1); }, [&] { map.put(1, 1); },
                                 ignoring([&] { return map.scan(); }));
  });
}

// Fails if the crowd needs more than a few scheduling decisions for each of its players.
void expect_cheap_drain(const std::function<std::pair<Program, Program>()>& make_sides) {
  REQUIRE_FIBERS();
  constexpr int crowd = 200;
  constexpr std::uint64_t steps_each = 100;
  troupe::testing::simulate({.max_steps = steps_each * 2 * crowd}, [&] {
    const auto [first, second] = make_sides();
    std::vector<Program> players;
    for (int i = 0; i < crowd; ++i) {
      players.push_back(holding(0s, 2s + i * 1s, first));
      players.push_back(holding(1s, 1s, second));
    }
    together(players);
    EXPECT_EQ(elapsed(), 1s + crowd * 1s);
  });
}

TEST(Crowd, BehindAddersPushersOrScannersDrainsInAFewStepsEach) {
  expect_cheap_drain([] {
    const auto counter = std::make_shared<troupe::Counter>();
    return std::pair{[=] { counter->add(1); }, ignoring([=] { return counter->value(); })};
  });
  expect_cheap_drain([] {
    const auto queue = std::make_shared<troupe::Queue<int>>();
    return std::pair{[=] { queue->push(1); }, ignoring([=] { return queue->size(); })};
  });
  expect_cheap_drain([] {
    const auto map = std::make_shared<troupe::Map<int, int>>();
    const auto key = std::make_shared<int>();
    return std::pair{ignoring([=] { return map->scan(); }), [=] { map->put(++*key, 0); }};
  });
}

TEST(Crowd, OfPoppersIsServedInOrderWithoutWakingTheRest) {
  REQUIRE_FIBERS();
  constexpr int crowd = 300;
  constexpr std::uint64_t steps_each = 100;
  troupe::testing::simulate({.max_steps = steps_each * crowd}, [] {
    troupe::Queue<int> queue;
    std::vector<Program> players;
    players.reserve(crowd + 1);
    for (int i = 0; i < crowd; ++i) {
      players.emplace_back([&, i] {
        sleep_for(i * 1ms);
        EXPECT_EQ(queue.pop(), i);
      });
    }
    players.emplace_back([&] {
      for (int i = 0; i < crowd; ++i) {
        sleep_for(1s);
        queue.push(i);
      }
    });
    together(players);
  });
}

TEST(LongTransaction, KeepsNothingOfTheObjectsThatItHasDestroyed) {
  constexpr int rounds = 5000;
  const std::vector<Program> uses{[] { Atomic<int>{}.set(1); },
                                  [] { static_cast<void>(Atomic<int>{}.get()); },
                                  [] { troupe::Counter{}.add(1); },
                                  [] { troupe::Queue<int>{}.push(1); },
                                  [] { troupe::Map<int, int>{}.put(1, 1); },
                                  [] {
                                    Atomic<int> local;
                                    atomically([&] { local.set(1); });
                                  }};
  for (const Program& use : uses) {
    atomically([&] {
      for (int round = 0; round < 100; ++round) use();
      const std::int64_t before = heap_in_use();
      for (int round = 0; round < rounds; ++round) use();
      EXPECT_LT((heap_in_use() - before) / rounds, 8);
    });
  }
}

}  // namespace
