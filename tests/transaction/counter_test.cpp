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

}  // namespace
