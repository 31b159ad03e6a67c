#include "support/handover.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using troupe::Queue;

TEST(Queue, PushersRunSideBySideAndTheirItemsComeInCommitOrder) {
  simulated([] {
    Queue<int> queue;
    together({holding(0s, 9s, [&] { queue.push(1), queue.push(2); }),
              holding(1s, 5s, lasting(0s, 1s, [&] { queue.push(3); })),
              holding(2s, 3s, [&] { queue.push(4); }, false)});
    for (const int expected : {3, 1, 2}) EXPECT_EQ(queue.try_pop(), expected);
    EXPECT_TRUE(queue.empty());
  });
}

TEST(Queue, APopperOfCommittedItemsRunsBesidePushers) {
  simulated([] {
    Queue<int> queue;
    queue.push(1);
    together({holding(0s, 9s, [&] { queue.push(2); }),
              holding(1s, 20s, lasting(0s, 1s, [&] { EXPECT_EQ(queue.pop(), 1); })),
              lasting(2s, 2s, [&] { queue.push(3); })});
    EXPECT_EQ(queue.size(), 2);
    EXPECT_EQ(queue.front(), 3);
  });
}

TEST(Queue, ASecondPopperWaitsAndGetsTheItemOfOneThatAborts) {
  simulated([] {
    Queue<int> queue;
    queue.push(1);
    queue.push(2);
    together({holding(
                  0s, 9s, [&] { EXPECT_EQ(queue.pop(), 1); }, false),
              lasting(1s, 9s, [&] { EXPECT_EQ(queue.pop(), 1); })});
  });
}

TEST(Queue, PopWaitsForAPushToCommit) {
  simulated([] {
    Queue<int> queue;
    together(
        {lasting(0s, 9s, [&] { EXPECT_EQ(queue.pop(), 2); }),
         holding(1s, 2s, [&] { queue.push(1); }, false), holding(3s, 9s, [&] { queue.push(2); })});
  });
}

TEST(Queue, StaysEmptyForATransactionThatFoundItSoEvenInAnAbortedChild) {
  simulated([] {
    Queue<int> queue;
    together({holding(0s, 9s, [&] { undone([&] { EXPECT_EQ(queue.try_pop(), std::nullopt); }); }),
              lasting(1s, 9s, [&] { queue.push(1); })});
  });
}

TEST(Queue, CrossedPoppersAreADeadlock) {
  simulated([] {
    Queue<int> left{"left"};
    Queue<int> right{"right"};
    left.push(1);
    right.push(2);
    const auto both = [](Queue<int>& first, Queue<int>& second) {
      const int item = first.pop();
      sleep_for(5s);
      return item + second.pop();
    };
    together({holding(0s, 9s, [&] { EXPECT_EQ(both(left, right), 3); }), lasting(1s, 6s, [&] {
                EXPECT_THROW(troupe::atomically([&] { both(right, left); }), troupe::Deadlock);
              })});
  });
}

TEST(Queue, RolesOfOneRunPassItemsThroughIt) {
  everywhere([] {
    Queue<int> queue;
    EXPECT_EQ(play_both(pair([&](Act&) { queue.push(1), queue.push(2); },
                             [&](Act&) { EXPECT_EQ(queue.pop(), 1); })
                            .build()),
              "normal");
    EXPECT_EQ(queue.try_pop(), 2);
  });
}

TEST(Queue, RollbackFirstRestoresItForTheHandler) {
  everywhere([] {
    Queue<int> queue;
    queue.push(1);
    const auto spoil = [&](Act&) {
      queue.push(queue.pop() + 1);
      throw Jam{};
    };
    EXPECT_EQ(play_both(pair(spoil, idle)
                            .on<Jam>(both("again", [&](Act&) { queue.push(queue.pop() + 10); })
                                         .rollback_first())
                            .build()),
              "recovered by again");
    EXPECT_EQ(queue.try_pop(), 11);
    EXPECT_TRUE(queue.empty());
  });
}

TEST(Queue, AFalseGuardHoldsNothingAndIsWokenByAPush) {
  simulated([] {
    Queue<int> queue;
    const auto taking = [&](const std::string& name) {
      return pair([&](Act&) { EXPECT_EQ(queue.pop(), elapsed() / 1s); }, idle, name)
          .guard([&](const Cast&) { return !queue.empty(); })
          .build();
    };
    const Interaction first = taking("first");
    const Interaction second = taking("second");
    EXPECT_EQ(play_both(first, {[&] { second.play(giver); }, [&] { second.play(taker); },
                                lasting(3s, 3s, [&] { queue.push(3); }),
                                lasting(5s, 5s, [&] { queue.push(5); })}),
              "normal");
  });
}

TEST(Queue, ANestedGuardIsWokenByAnOutsidersPush) {
  simulated([] {
    Queue<int> queue;
    const Interaction nested = pair([&](Act&) { EXPECT_EQ(queue.pop(), 3); }, idle)
                                   .guard([&](const Cast&) { return !queue.empty(); })
                                   .build();
    EXPECT_EQ(play_both(around(nested).build(), {lasting(3s, 3s, [&] { queue.push(3); })}),
              "normal");
  });
}

TEST(Queue, AnItemsDestructorMayUseSharedObjects) {
  everywhere([] {
    Atomic<int> destroyed;
    Queue<std::shared_ptr<OnExit>> queue;
    const auto push = [&] {
      queue.push(std::make_shared<OnExit>(
          [&] { destroyed.update([&](int& n) { n += queue.empty() ? 1 : 100; }); }));
    };
    undone(push);
    troupe::atomically([&] { push(), static_cast<void>(queue.pop()); });
    EXPECT_EQ(destroyed.get(), 2);
  });
}

TEST(Queue, TheLoserOfADeadlockCannotKeepTheWinnerOut) {
  everywhere([] {
    Queue<int> queue;
    const auto top_up = [&] {
      for (int lost = 0;; ++lost) {
        ASSERT_LT(lost, 10);
        try {
          return troupe::atomically([&] {
            const std::size_t size = queue.size();
            troupe::yield();
            queue.push(static_cast<int>(size));
          });
        } catch (const troupe::Deadlock&) {
          continue;
        }
      }
    };
    together({top_up, top_up});
    EXPECT_EQ(queue.size(), 2);
  });
}

TEST(Queue, WaitingForAnItemAfterFindingNoneIsADeadlockUnlessAnotherRoleCanPush) {
  everywhere([] {
    Queue<int> queue;
    const Body insist = [&](Act&) { EXPECT_EQ(queue.try_pop() ? 1 : queue.pop(), 1); };
    EXPECT_THROW(troupe::atomically([&] { return queue.empty() ? queue.pop() : 0; }),
                 troupe::Deadlock);
    EXPECT_EQ(play_both(pair(insist, idle).build()), "aborted on deadlock");
    EXPECT_EQ(play_both(pair(insist, [&](Act&) { queue.push(1); }).build()), "normal");
  });
}

}  // namespace
