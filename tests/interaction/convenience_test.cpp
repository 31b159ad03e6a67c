#include "support/handover.hpp"

namespace {

using namespace support;
using troupe::Duration;
using troupe::TimePoint;

TEST(Duration, ComparesWithItselfAndWithChrono) {
  constexpr Duration second = 1s;
  EXPECT_TRUE(second < 1001ms);
  EXPECT_TRUE(999ms < second);
  EXPECT_TRUE(second >= Duration{1000ms});
  EXPECT_EQ(std::max(second, Duration::forever()), Duration::forever());
}

TEST(Duration, AddsToATimeWithoutOverflow) {
  TimePoint time{5s};
  EXPECT_EQ(time + Duration{2s}, TimePoint{7s});
  EXPECT_EQ(Duration{2s} + TimePoint{-5s}, TimePoint{-3s});
  EXPECT_EQ(TimePoint{-5s} + Duration::forever(), TimePoint::max());
  time += Duration{Duration::forever().length() - 1s};
  EXPECT_EQ(time, TimePoint::max());
}

TEST(Key, OfAnEnumeratorIsItsNumber) {
  enum class Line : std::uint8_t { first = 1, second };
  const auto check_key = [](Act& act) { EXPECT_EQ(act.key(), "2"); };
  const Interaction fill = troupe::define("fill").role(giver, check_key).build();
  EXPECT_TRUE(fill.play(giver, {.key = Line::second}).normal());
}

TEST(Definition, TakesBodiesAndChecksThatCannotBeCopied) {
  const troupe::Role<int> counter{"counter"};
  const auto own = [](int value) { return std::make_unique<int>(value); };
  const Interaction count =
      troupe::define("count")
          .guard([least = own(0)](const Cast&) { return *least == 0; })
          .role(counter, [step = own(3)](Act&, int& total) mutable { total += (*step)++; })
          .assertion(counter, [most = own(7)](int total) { return total <= *most; })
          .build();
  int total = 0;
  count.play(counter, total);
  count.play(counter, total);
  EXPECT_EQ(total, 7);
  EXPECT_THROW(count.play(counter, total), troupe::Aborted);
}

TEST(OthersIdle, FillsInOnlyTheRolesThatHaveNoBody) {
  everywhere([] {
    Journal journal;
    const auto mend =
        troupe::handler("mend").others_idle().role(taker, [&](Act&) { journal.add("mended"); });
    EXPECT_EQ(play_both(pair(raise<Jam>, stay).on<Jam>(mend).build()), "recovered by mend");
    EXPECT_THAT(journal.entries(), testing::ElementsAre("mended"));
  });
}

TEST(Retry, PausesGrowNoFurtherThanTheirCap) {
  simulated([] {
    std::vector<std::chrono::nanoseconds> starts;
    const auto jam = [&](Act&) {
      starts.push_back(elapsed());
      throw Jam{};
    };
    const troupe::Retry policy{.times = 4, .backoff = 1s, .growth = 1e300, .max_backoff = 3s};
    EXPECT_EQ(play_both(pair(jam, idle).on<Jam>(both("again").retry(policy)).build()),
              "aborted on jam");
    EXPECT_THAT(starts, testing::ElementsAre(0s, 1s, 4s, 7s, 10s));
  });
}

TEST(JoinFor, GivesUpAtItsLimitAndLaterGivesWhatEndedThePlayer) {
  simulated([] {
    troupe::Runtime runtime;
    const troupe::Player player = runtime.spawn("slow", [] {
      sleep_for(3s);
      throw Jam{};
    });
    EXPECT_FALSE(player.join_for(1s));
    EXPECT_EQ(elapsed(), 1s);
    EXPECT_THROW(static_cast<void>(player.join_for(1h)), Jam);
    EXPECT_EQ(elapsed(), 3s);
    EXPECT_TRUE(runtime.spawn("quick", [] {}).join_for(1s));
  });
}

}  // namespace
