#include "support/handover.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using troupe::Counter;

TEST(Counter, AddersAndSubtractersRunSideBySideWhileThereIsEnough) {
  simulated([] {
    Counter stock{10};
    together({holding(0s, 9s, [&] { stock.subtract(6); }),
              holding(1s, 8s, lasting(0s, 1s, [&] { stock.add(100); }), false),
              lasting(2s, 2s, [&] { stock.subtract(4); }),
              lasting(3s, 9s, [&] { EXPECT_EQ(stock.value(), 0); })});
  });
}

TEST(Counter, ASubtractionThatDependsOnAnotherTransactionWaitsForIt) {
  for (const bool commit : {true, false}) {
    simulated([&] {
      Counter taken{10};
      Counter given{0};
      together({holding(
                    0s, 9s, [&] { taken.subtract(6), given.add(6); }, commit),
                lasting(1s, 9s, [&] { EXPECT_EQ(taken.try_subtract(6), !commit); }),
                lasting(1s, 9s, [&] { EXPECT_EQ(given.try_subtract(6), commit); }),
                lasting(2s, 2s, [&] { EXPECT_FALSE(taken.try_subtract(11)); })});
    });
  }
}

TEST(Counter, SubtractWaitsUntilItWouldNotPassTheMinimum) {
  simulated([] {
    Counter balance{0, "balance", -5};
    together({lasting(0s, 4s, [&] { balance.subtract(7); }),
              lasting(2s, 2s, [&] { balance.add(1); }), lasting(4s, 4s, [&] { balance.add(1); })});
    EXPECT_EQ(balance.value(), -5);
  });
}

TEST(Counter, ARefusalStaysTrueUntilItsTransactionEnds) {
  simulated([] {
    Counter stock{1};
    together({holding(0s, 9s, [&] { EXPECT_FALSE(stock.try_subtract(2)); }),
              lasting(1s, 9s, [&] { stock.add(1); }), lasting(2s, 2s, [&] { stock.subtract(1); })});
  });
}

TEST(Counter, WakesAGuard) {
  everywhere([] {
    Counter stock;
    const Interaction take = pair([&](Act&) { stock.subtract(2); }, idle)
                                 .guard([&](const Cast&) { return stock.value() >= 2; })
                                 .build();
    EXPECT_EQ(play_both(take, {[&] { stock.add(1); }, [&] { stock.add(1); }}), "normal");
    EXPECT_EQ(stock.value(), 0);
  });
}

TEST(Counter, RefusesNumbersOutOfRangeAndStaysAsItWas) {
  constexpr std::int64_t most = 1'000'000'000'000'000'000;
  EXPECT_THROW(Counter(1, "", 2), troupe::UsageError);
  Counter counter{most, "", -most};
  EXPECT_THROW(counter.add(-1), troupe::UsageError);
  EXPECT_THROW(counter.subtract(most + 1), troupe::UsageError);
  EXPECT_THROW(counter.add(1), std::overflow_error);
  EXPECT_EQ(counter.value(), most);
}

TEST(Counter, RefusesAtOnceWhatNoOpenAdditionCouldCover) {
  simulated([] {
    Counter stock;
    together({holding(0s, 9s, [&] { stock.add(1); }),
              lasting(1s, 1s, [&] { EXPECT_FALSE(stock.try_subtract(2)); })});
  });
}

TEST(Counter, WaitingForMoreAfterReadingItIsADeadlock) {
  Counter stock;
  EXPECT_THROW(troupe::atomically([&] { stock.subtract(stock.value() + 1); }), troupe::Deadlock);
}

TEST(Counter, ACycleThroughAnyOfSeveralBlockersIsFoundAsItForms) {
  simulated([] {
    Counter stock;
    Atomic<int> value;
    const auto read = [&] {
      value.set(1);
      return stock.value();
    };
    together({holding(0s, 99s, [&] { stock.add(1); }),
              holding(1s, 9s, [&] { stock.add(1), sleep_for(4s), value.set(2); }),
              lasting(2s, 5s, [&] { EXPECT_THROW(troupe::atomically(read), troupe::Deadlock); })});
  });
}

TEST(Counter, AGuardThatGivesWayLetsTheOtherGoOn) {
  everywhere([] {
    Counter stock{1};
    Atomic<int> value;
    int looks = 0;
    const auto ready = [&](const Cast&) {
      return ++looks > 20 || (stock.value() > 0 && (troupe::yield(), value.get() > 0));
    };
    const auto change = [&] {
      troupe::atomically([&] { value.set(1), troupe::yield(), stock.add(1); });
    };
    EXPECT_EQ(play_both(pair(idle, idle).guard(ready).build(), {change}), "normal");
    EXPECT_LT(looks, 10);
  });
}

TEST(Counter, FalseNestedGuardsDoNotWakeEachOther) {
  simulated([] {
    Counter stock;
    const auto ready = [&](const Cast&) {
      return troupe::atomically([&] { return stock.value() > 0; });
    };
    const Interaction nested = troupe::define("wait").role(giver, idle).guard(ready).build();
    const auto wait = [&](int key) { return [&, key](Act&) { nested.play(giver, {.key = key}); }; };
    EXPECT_EQ(play_both(pair(wait(1), wait(2)).build(), {lasting(5s, 5s, [&] { stock.add(1); })}),
              "normal");
  });
}

}  // namespace
