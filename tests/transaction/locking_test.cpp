#include "support/journal.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using troupe::Atomic;
using troupe::atomically;
using troupe::sleep_for;

// Records "committed" or "victim" under `name`.
Program contender(Journal& journal, const std::string& name, std::chrono::seconds start,
                  const Program& work) {
  return [=, &journal] {
    sleep_for(start);
    try {
      atomically(work);
      journal.add(name + " committed");
    } catch (const troupe::Deadlock&) {
      journal.add(name + " victim");
    }
  };
}

Program lock_in_turn(Atomic<int>& first, Atomic<int>& second) {
  return [&] {
    first.set(1);
    sleep_for(10s);
    second.set(1);
  };
}

TEST(Locking, AGrandchildsCommitAndTheChildsAbortFreeWriteLocksAndForgetNoRead) {
  simulated([] {
    Atomic<int> child_wrote;
    Atomic<int> grandchild_wrote;
    Atomic<int> grandchild_read;
    Atomic<int> grandchild_updated;
    const auto child = [&] {
      child_wrote.set(1);
      atomically([&] {
        grandchild_wrote.set(1);
        grandchild_updated.update([&](int& n) { n = grandchild_read.get() + 1; });
      });
      throw Undo{};
    };
    const auto write_at = [](Atomic<int>& object, std::chrono::seconds expected) {
      return [&object, expected] {
        sleep_for(1s);
        EXPECT_EQ(object.get(), 0);
        EXPECT_EQ(elapsed(), 1s);
        object.set(2);
        EXPECT_EQ(elapsed(), expected);
      };
    };
    together({[&] {
                atomically([&] {
                  EXPECT_THROW(atomically(child), Undo);
                  sleep_for(9s);
                });
              },
              write_at(child_wrote, 1s), write_at(grandchild_wrote, 1s),
              write_at(grandchild_read, 9s), write_at(grandchild_updated, 9s)});
  });
}

TEST(Locking, OneUpgraderIsNoDeadlockEvenWithAWriterQueued) {
  simulated([] {
    Atomic<int> shared;
    Journal journal;
    together({contender(journal, "upgrader", 0s,
                        [&] {
                          const int seen = shared.get();
                          sleep_for(3s);
                          shared.set(seen + 1);
                        }),
              contender(journal, "reader", 0s,
                        [&] {
                          EXPECT_EQ(shared.get(), 0);
                          sleep_for(5s);
                        }),
              contender(journal, "writer", 1s, [&] { shared.update([](int& n) { n *= 10; }); })});
    EXPECT_THAT(journal.entries(), testing::Each(testing::EndsWith("committed")));
    EXPECT_EQ(shared.get(), 10);
  });
}

TEST(Locking, TwoUpgradersGiveExactlyOneVictimTheYounger) {
  simulated([] {
    Atomic<int> shared;
    Journal journal;
    const auto upgrade = [&] {
      const int seen = shared.get();
      troupe::sleep_until(troupe::TimePoint{5s});
      shared.set(seen + 1);
      sleep_for(1s);
    };
    together({contender(journal, "old", 0s, upgrade), contender(journal, "young", 1s, upgrade)});
    EXPECT_THAT(journal.entries(), ElementsAre("young victim", "old committed"));
    EXPECT_EQ(shared.get(), 1);
  });
}

TEST(Locking, AStreamOfReadersCannotStarveAWriter) {
  simulated([] {
    Atomic<bool> written{false};
    const auto reader = [&](std::chrono::seconds start) {
      return [&, start] {
        sleep_for(start);
        for (bool done = false; !done;) {
          atomically([&] {
            done = written.get();
            sleep_for(10s);
          });
        }
      };
    };
    together({reader(0s), reader(5s), [&] {
                sleep_for(7s);
                written.set(true);
                EXPECT_EQ(elapsed(), 15s);
              }});
  });
}

TEST(Locking, AnAlertedWaiterLeavesTheQueueAndLetsThoseBehindItIn) {
  simulated([] {
    Atomic<int> shared;
    troupe::Runtime runtime;
    const auto writer = runtime.spawn("writer", [&] {
      sleep_for(1s);
      EXPECT_THROW(shared.set(1), troupe::Alerted);
    });
    together({[&] {
                atomically([&] {
                  EXPECT_EQ(shared.get(), 0);
                  sleep_for(3s);
                  writer.alert();
                  sleep_for(1h);
                });
              },
              [&] {
                sleep_for(2s);
                EXPECT_EQ(shared.get(), 0);
                EXPECT_EQ(elapsed(), 3s);
              }});
  });
}

TEST(Locking, TheVictimsExceptionNamesTheCycle) {
  simulated([] {
    Atomic<int> table{0, "table"};
    Atomic<int> press{0, "press"};
    together({[&] { atomically(lock_in_turn(table, press)); },
              [&] {
                sleep_for(1s);
                EXPECT_EQ(
                    message_from<troupe::Deadlock>([&] { atomically(lock_in_turn(press, table)); }),
                    R"(deadlock: player "p1" waits to write "table", blocked by player "p0", )"
                    R"(which waits to write "press", blocked by player "p1")");
              }});
  });
}

TEST(Locking, ACycleThroughNestedTransactionsCostsItsYoungestAndSparesBystanders) {
  simulated([] {
    Atomic<int> a;
    Atomic<int> b;
    Atomic<int> c;
    Journal journal;
    const auto nested = [](Atomic<int>& first, Atomic<int>& second) {
      return [&] {
        atomically([&] { first.set(1); });
        troupe::sleep_until(troupe::TimePoint{10s});
        atomically([&] { atomically([&] { second.set(1); }); });
      };
    };
    together({contender(journal, "1", 0s, nested(a, b)), contender(journal, "2", 1s, nested(b, c)),
              contender(journal, "3", 2s, nested(c, a)),
              contender(journal, "bystander", 5s, [&] { a.set(2); })});
    EXPECT_THAT(journal.entries(),
                testing::UnorderedElementsAre("1 committed", "2 committed", "3 victim",
                                              "bystander committed"));
  });
}

TEST(Locking, ARetriedTransactionKeepsItsAge) {
  simulated([] {
    Atomic<int> a;
    Atomic<int> b;
    Atomic<int> c;
    Atomic<int> d;
    Journal journal;
    // The newcomer begins after the first attempt, but before the retry.
    together({contender(journal, "oldest", 0s, lock_in_turn(a, b)),
              [&] {
                contender(journal, "first attempt", 1s, lock_in_turn(b, a))();
                contender(journal, "retry", 1s, lock_in_turn(c, d))();
              },
              contender(journal, "newcomer", 5s, lock_in_turn(d, c))});
    EXPECT_THAT(journal.entries(),
                testing::UnorderedElementsAre("oldest committed", "first attempt victim",
                                              "newcomer victim", "retry committed"));
  });
}

TEST(Locking, AThousandWaitersAreServedInOrder) {
  simulated(
      [] {
        Atomic<int> next{0};
        std::vector<Program> players{[&] {
          atomically([&] {
            next.set(1);
            sleep_for(1h);
          });
        }};
        for (int i = 1; i <= 1000; ++i) {
          players.emplace_back([&, i] {
            sleep_for(i * 1s);
            EXPECT_EQ(next.update([](int& n) { return n++; }), i);
          });
        }
        together(players);
      },
      1);
}

}  // namespace
