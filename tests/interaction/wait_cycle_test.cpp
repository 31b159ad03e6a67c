// Cycles of waits that form late, or pass through something other than a shared object.

#include <iostream>
#include <latch>
#include <thread>

#include "support/captured_log.hpp"
#include "support/handover.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::atomically;
using troupe::Deadlock;
using troupe::Mutex;

Program tolerating_deadlock(const Program& work) {
  return [work] {
    try {
      work();
    } catch (const Deadlock&) {
      return;
    }
  };
}

Interaction solo(const Body& body) { return troupe::define("solo").role(giver, body).build(); }

TEST(LateCycle, IsFoundWhenARoleOvertakesAStrangerThatItsPartnerWaitsFor) {
  simulated([] {
    Atomic<int> x{0, "x"};
    Atomic<int> y{0, "y"};
    const troupe::Role<> overtaker{"overtaker"};
    const auto at = [](std::chrono::seconds time, const Program& work) {
      return [=](Act&) {
        sleep_for(time);
        work();
      };
    };
    const Interaction run = pair(at(2s, [&] { static_cast<void>(x.get()); }),
                                 at(4s, [&] { static_cast<void>(y.get()); }))
                                .role(overtaker, at(5s, [&] { x.set(1); }))
                                .build();
    bool stranger_committed = false;
    const auto stranger = [&] {
      atomically([&] {
        y.set(1);
        sleep_for(3s);
        static_cast<void>(x.get());
      });
      stranger_committed = true;
    };
    const std::string outcome =
        play_both(run, {holding(0s, 6s, [&] { x.set(1); }), tolerating_deadlock(stranger),
                        [&] { outcome_of(run, overtaker); }});
    EXPECT_EQ(outcome, stranger_committed ? "aborted on deadlock" : "normal");
  });
}

TEST(LateCycle, IsFoundWhenARoleUpgradesWhileAVictimLeavesTheQueue) {
  REQUIRE_FIBERS();
  const auto program = [] {
    Atomic<int> x{0, "x"};
    Atomic<int> y{0, "y"};
    const auto read = [&](Act&) {
      sleep_for(3s);
      static_cast<void>(y.get());
    };
    const auto upgrade = [&](Act&) {
      const int seen = x.get();
      sleep_for(3s);
      x.set(seen + 1);
    };
    const auto writer = [&] {
      sleep_for(1s);
      x.set(5);
    };
    const auto stranger = [&] {
      y.set(1);
      sleep_for(2s);
      static_cast<void>(x.get());
    };
    play_both(pair(read, upgrade).build(),
              {tolerating_deadlock(writer), tolerating_deadlock([&] { atomically(stranger); })});
  };
  const auto exploration = troupe::testing::explore(program, {.schedules = 3000});
  EXPECT_TRUE(exploration) << exploration;
}

TEST(MutexCycle, CostsTheWaitThatMayThrowWhicheverCameFirst) {
  everywhere([] {
    Mutex bus;
    Atomic<int> position{0, "position"};
    troupe::Semaphore written{false};
    troupe::Semaphore locked{false};
    const auto move = [&](Act&) {
      position.set(1);
      written.release();
      locked.acquire();
      const std::lock_guard guard{bus};
    };
    const auto display = [&] {
      const std::lock_guard guard{bus};
      locked.release();
      written.acquire();
      EXPECT_THAT(message_from<Deadlock>([&] { static_cast<void>(position.get()); }),
                  AllOf(HasSubstr(R"(to read "position")"), HasSubstr("a mutex")));
    };
    EXPECT_EQ(play_both(pair(move, idle).build(), {display}), "normal");
  });
}

TEST(MutexCycle, IsFoundThroughAChannel) {
  simulated([] {
    Mutex bus;
    const troupe::Channel<int> token{"token"};
    const auto receive = [&](Act& act) {
      const std::lock_guard guard{bus};
      act.receive(token);
    };
    const auto send = [&](Act& act) {
      sleep_for(1s);
      const std::lock_guard guard{bus};
      act.send(token, 1);
    };
    EXPECT_EQ(play_both(pair(receive, send).build()), "aborted on deadlock");
  });
}

TEST(MutexCycle, IsFoundWhenTheHolderHasFinishedItsRole) {
  simulated([] {
    Mutex bus;
    Atomic<int> x{0};
    const Interaction run = pair(idle, [&](Act&) {
                              sleep_for(2s);
                              x.set(1);
                            }).build();
    const auto outsider = [&] {
      x.set(2);
      sleep_for(1s);
      const std::lock_guard guard{bus};
    };
    together({[&] {
                const std::lock_guard guard{bus};
                EXPECT_EQ(outcome_of(run, giver), "aborted on deadlock");
              },
              [&] { outcome_of(run, taker); }, [&] { atomically(outsider); }});
    EXPECT_EQ(x.get(), 2);
  });
}

TEST(MutexCycle, ThroughATimedLockIsLeftToEndByItself) {
  simulated([] {
    Mutex bus;
    Atomic<int> x{0};
    const auto write_then_lock = [&] {
      x.set(1);
      sleep_for(2s);
      EXPECT_FALSE(bus.try_lock_for(3s));
    };
    together({holding(0s, 5s, write_then_lock), lasting(1s, 5s, [&] {
                const std::lock_guard guard{bus};
                EXPECT_EQ(x.get(), 1);
              })});
  });
}

// Its players can never end, so the process has to.
[[noreturn]] void cross_two_mutexes() {
  troupe::set_log_sink([](troupe::LogLevel, std::string_view line) {
    std::cerr << line << '\n';
    std::_Exit(0);
  });
  std::array<Mutex, 2> mutexes;
  std::latch both_hold{2};
  const auto cross = [&](std::size_t first) {
    mutexes.at(first).lock();
    both_hold.arrive_and_wait();
    mutexes.at(1 - first).lock();
  };
  const std::jthread other{cross, 0};
  cross(1);
  std::abort();
}

TEST(MutexCycleDeathTest, InWhichNothingCanThrowIsLogged) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(cross_two_mutexes(), testing::ExitedWithCode(0),
              "deadlock: .* waits for a mutex.*Lock mutexes in one order");
}

TEST(MutexCycle, IsFoundWhenTheHolderWaitsForAnEarlierRun) {
  simulated([] {
    for (const auto arrival : {1s, 3s}) {
      Mutex bus;
      const Interaction job = solo([&](Act&) {
        sleep_for(2s);
        const std::lock_guard guard{bus};
      });
      together({[&] { EXPECT_EQ(outcome_of(job, giver), "normal"); },
                [&] {
                  const std::lock_guard guard{bus};
                  sleep_for(arrival);
                  EXPECT_THAT(message_from<Deadlock>([&] { job.play(giver); }),
                              HasSubstr(R"(entry to the interaction "solo")"));
                }});
    }
  });
}

TEST(MutexCycle, DoesNotIncludeAnEarlierRunThatCanEnd) {
  everywhere([] {
    std::array<Mutex, 2> mutexes;
    const Interaction job = pair([](Act&) { troupe::yield(); }, idle).build();
    std::vector<Program> players;
    for (Mutex& mutex : mutexes) {
      players.emplace_back([&] {
        const std::lock_guard guard{mutex};
        EXPECT_EQ(outcome_of(job, giver), "normal");
      });
      players.emplace_back([&] { EXPECT_EQ(outcome_of(job, taker), "normal"); });
    }
    together(players);
  });
}

TEST(PoolCycle, ACallThatPlaysItsCallersInteractionThrows) {
  everywhere([] {
    troupe::BlockingPool drivers;
    std::optional<Interaction> job;
    job = solo([&](Act&) { EXPECT_THROW(drivers.call([&] { job->play(giver); }), Deadlock); });
    EXPECT_EQ(outcome_of(*job, giver), "normal");
  });
}

TEST(PoolCycle, ACallThatUsesWhatItsCallerHasLockedThrows) {
  everywhere([] {
    troupe::BlockingPool drivers;
    Atomic<int> target{0, "target"};
    troupe::Counter stock{0, "stock"};
    Mutex bus;
    const auto move = [&](Act&) {
      target.set(5);
      stock.add(1);
      const std::lock_guard guard{bus};
      EXPECT_THAT(message_from<Deadlock>([&] { drivers.call([&] { return target.get(); }); }),
                  AllOf(HasSubstr(R"(to read "target")"), HasSubstr("blocking pool")));
      EXPECT_THROW(drivers.call([&] { return stock.value(); }), Deadlock);
      EXPECT_THROW(drivers.call([&] { bus.lock(); }), troupe::UsageError);
    };
    EXPECT_EQ(play_both(pair(move, idle).build()), "normal");
  });
}

TEST(PoolCycle, ACallThatQueuesBehindOneThatWaitsForItsCallerThrows) {
  simulated([] {
    for (const std::size_t threads : {1U, 2U}) {
      troupe::BlockingPool drivers{threads};
      Atomic<int> x{0};
      int deadlocks = 0;
      const auto counting = [&](const Program& work) {
        return [&, work] {
          try {
            work();
          } catch (const Deadlock&) {
            ++deadlocks;
          }
        };
      };
      const auto write_then_call = [&] {
        x.set(1);
        sleep_for(2s);
        drivers.call([] {});
      };
      together({counting([&] { atomically(write_then_call); }), counting([&] {
                  sleep_for(1s);
                  drivers.call([&] { return x.get(); });
                })});
      EXPECT_EQ(deadlocks, threads == 1 ? 1 : 0);
    }
  });
}

TEST(PoolCycle, ACallOnItsOwnFullPoolThrows) {
  everywhere([] {
    troupe::BlockingPool drivers;
    EXPECT_THROW(drivers.call([&] { drivers.call([] {}); }), Deadlock);
  });
}

TEST(JoinCycle, CostsTheJoinedPlayer) {
  simulated([] {
    Atomic<int> x{0, "x"};
    troupe::Runtime runtime;
    atomically([&] {
      x.set(1);
      const troupe::Player reader = runtime.spawn("reader", [&] { static_cast<void>(x.get()); });
      EXPECT_THAT(message_from<Deadlock>([&] { reader.join(); }),
                  HasSubstr(R"(the end of player "reader")"));
    });
  });
}

TEST(JoinCycle, ThroughARoleIsLoggedAndLeftForItsRunToEnd) {
  REQUIRE_FIBERS();
  Atomic<int> x{0, "x"};
  const Interaction run = solo([&](Act&) { x.set(2); });
  const CapturedLog restores_the_sink;
  Journal lines;
  troupe::set_log_sink([&](troupe::LogLevel, std::string_view line) {
    lines.add(std::string{line});
    run.request_stop();
  });
  troupe::Runtime runtime;
  atomically([&] {
    x.set(1);
    runtime.spawn("p", [&] { EXPECT_EQ(outcome_of(run, giver), "aborted on stopped"); }).join();
  });
  EXPECT_TRUE(troupe::flush_log(1min));
  EXPECT_THAT(lines.entries(), ElementsAre(HasSubstr("until that run is interrupted")));
}

// The outer run's `claim` keeps everyone else from making the nested `guard` true.
void expect_report_of_guard_on_own_claim(const Program& claim, const std::function<bool()>& guard) {
  const Interaction inner =
      troupe::define("inner").guard([&](const Cast&) { return guard(); }).role(giver, idle).build();
  const Interaction outer = solo([&](Act&) {
    claim();
    inner.play(giver);
  });
  EXPECT_THAT(message_from<troupe::Aborted>([&] { outer.play(giver); }),
              AllOf(HasSubstr("deadlock"), HasSubstr(R"(the guard of the interaction "inner")")));
}

TEST(NestedGuard, ThatWaitsOnItsOwnRunsClaimIsReported) {
  everywhere([] {
    troupe::Counter stock;
    troupe::Queue<int> jobs;
    troupe::Map<int, int> slots;
    const std::vector<std::function<bool()>> guards{
        [&] { return stock.value() > 0; }, [&] { return !jobs.empty(); },
        [&] { return jobs.size() > 0; }, [&] { return slots.get(1).has_value(); },
        [&] { return !slots.scan().empty(); }};
    for (const auto& guard : guards) expect_report_of_guard_on_own_claim(guard, guard);
  });
}

TEST(NestedGuard, ThatAnOutsiderCanStillOpenWaits) {
  simulated([] {
    troupe::Counter stock;
    const Interaction inner = troupe::define("inner")
                                  .guard([&](const Cast&) { return stock.value() > 1; })
                                  .role(giver, idle)
                                  .build();
    const Interaction outer = solo([&](Act&) {
      stock.add(1);
      inner.play(giver);
    });
    together({lasting(0s, 5s, [&] { outer.play(giver); }), lasting(5s, 5s, [&] { stock.add(1); })});
  });
}

TEST(NestedGuard, TwoThatAreFalseAndTakeAWriteLockDoNotWakeEachOther) {
  simulated([] {
    Atomic<int> parts{0};
    int evaluations = 0;
    const Interaction take = troupe::define("take")
                                 .guard([&](const Cast&) {
                                   parts.write_lock();
                                   ++evaluations;
                                   return parts.get() > 0;
                                 })
                                 .role(giver, [&](Act&) { parts.update([](int& n) { --n; }); })
                                 .build();
    const Interaction job = solo(enter(take, giver));
    together({lasting(0s, 9s, [&] { job.play(giver, {.key = 1}); }),
              lasting(0s, 9s, [&] { job.play(giver, {.key = 2}); }), lasting(9s, 9s, [&] {
                EXPECT_EQ(evaluations, 2);
                parts.set(2);
              })});
  });
}

}  // namespace
