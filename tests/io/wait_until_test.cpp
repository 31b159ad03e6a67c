#include <deque>
#include <ostream>

#include "crew.hpp"
#include "support/handover.hpp"
#include "table.hpp"

namespace {

using namespace support;
using testing::AllOf;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;

TEST(WaitUntil, WakesWhenTheInputChangesAndNoWakeUpIsLost) {
  everywhere([] {
    constexpr int rounds = 20;
    Input<int> question{"question"};
    Output<int> answer{"answer"};
    together({[&] {
                for (int round = 1; round <= rounds; ++round) {
                  question.publish(round);
                  wait_until([&] { return answer.get() == round; });
                }
              },
              [&] {
                for (int round = 1; round <= rounds; ++round) {
                  wait_until([&] { return question.get() == round; });
                  answer.set(round);
                }
              }});
    EXPECT_EQ(answer.get(), rounds);
  });
}

TEST(WaitUntil, IsACheckpointEvenIfItsTestIsTrue) {
  troupe::this_player().alert();
  EXPECT_THROW(wait_until([] { return true; }), troupe::Alerted);
  EXPECT_NO_THROW(wait_until([] { return true; }, 0s));
}

TEST(WaitUntil, AFaultInAnotherRoleEndsTheWaitAndStopsTheMotor) {
  everywhere([] {
    Table table;
    const Body jam_once_moving = [&](Act&) {
      wait_until([&] { return table.lift.get() != 0; });
      throw Jam{};
    };
    EXPECT_EQ(play_both(pair([&](Act&) { table.raise(); }, jam_once_moving).build()),
              "aborted on jam");
    EXPECT_EQ(table.lift.get(), 0);
  });
}

TEST(WaitUntil, IsTriedOnlyWhenASignalThatItLastReadChanges) {
  in_every_place([](Place place) {
    Table table;
    std::atomic<int> tries = 0;
    Crew crew{place};
    crew.start([&] {
      const auto running = table.lift.drive(+1);
      wait_until([&] {
        ++tries;
        return table.at_top.get() && table.height.get() == 2;
      });
    });
    table.height.publish(1);
    table.at_top.publish(false);
    table.lift.set(+2);
    crew.settle();
    EXPECT_EQ(tries, 1);
    table.at_top.publish(true);
    crew.settle();
    EXPECT_EQ(tries, 2);
    table.height.publish(2);
    crew.join();
    EXPECT_EQ(tries, 3);
  });
}

TEST(WaitUntil, DoesNotPollAndTimesOutAtItsLimit) {
  simulated([] {
    const Input<bool> never_on{"never on"};
    int tries = 0;
    const auto test = [&] {
      ++tries;
      return never_on.get();
    };
    EXPECT_THROW(wait_until(test, 1h), troupe::Timeout);
    EXPECT_EQ(elapsed(), 1h);
    EXPECT_EQ(tries, 2);
  });
}

TEST(WaitUntil, ACallerThatIsSlowToWakeTriesEachMomentThatItMissed) {
  Input<int> count{"count"};
  std::vector<int> seen;
  wait_until([&] {
    seen.push_back(count.get());
    if (seen.size() == 1) {
      for (const int value : {1, 2, 3, 0}) count.publish(value);
    }
    return seen.back() == 3;
  });
  EXPECT_THAT(seen, ElementsAre(0, 1, 2, 3));
}

TEST(WaitUntil, ACallerThatIsTooFarBehindStillTriesTheMomentsThatAreRemembered) {
  Table table;
  bool first = true;
  const auto test = [&] {
    const bool holds = table.height.get() < 0 || table.at_top.get();
    for (int step = 1; first && step <= 100; ++step) {
      table.height.publish(step);
      table.at_top.publish(step == 5 || step == 95);
    }
    first = false;
    return holds && table.height.get() == 95;
  };
  EXPECT_NO_THROW(wait_until(test, 1min));
}

TEST(WaitUntil, AStreamOfChangesOutlastsNeitherTheLimitNorAnAlert) {
  Input<int> count{"count"};
  int published = 0;
  const auto restless = [&] {
    const bool holds = count.get() < 0;
    count.publish(++published);
    return holds;
  };
  EXPECT_THROW(wait_until(restless, 1ms), troupe::Timeout);
  published = 0;
  const auto alerting = [&] {
    if (published == 50) troupe::this_player().alert();
    return restless();
  };
  EXPECT_THROW(wait_until(alerting), troupe::Alerted);
}

enum class Gear : std::uint8_t { low, high };
enum class Colour : std::uint8_t { red };
std::ostream& operator<<(std::ostream& out, Colour /*colour*/) { return out << "red"; }

TEST(WaitUntil, ATimeoutNamesTheSignalsThatItReadAndTheirValues) {
  Table table;
  const Input<Gear> gear{"gear", Gear::high};
  const Input<Colour> lamp{"lamp"};
  const Input<std::uint8_t> code{"code", 65};
  table.height.publish(42);
  const auto test = [&] {
    return table.at_top.get() || table.height.get() == 0 || table.at_top.get() ||
           gear.get() == Gear::low || lamp.get() != Colour::red || code.get() == 0 ||
           table.pose.get().x == 1;
  };
  EXPECT_THAT(message_from<troupe::Timeout>([&] { wait_until(test, 1ms); }),
              EndsWith(R"(still waiting after 1 ms; "at top" is false, "height" is 42, )"
                       R"("gear" is 1, "lamp" is red, "code" is 65, )"
                       R"("pose" is a value with no operator<<)"));
}

TEST(WaitUntil, ATimeoutNamesAtMost32Signals) {
  std::deque<Input<bool>> doors;
  for (int door = 0; door < 40; ++door) doors.emplace_back("door " + std::to_string(door));
  const auto any_open = [&] { return std::ranges::any_of(doors, &Input<bool>::get); };
  EXPECT_THAT(message_from<troupe::Timeout>([&] { wait_until(any_open, 0s); }),
              EndsWith(R"("door 31" is false, and it read 8 more)"));
}

TEST(WaitUntil, ATimeoutInARoleNamesTheRoleAndIsRaisedAsTimeout) {
  simulated([] {
    Table table;
    const auto aborted =
        thrown_at_both<troupe::Aborted>(pair([&](Act&) { table.raise(2s); }, idle).build());
    EXPECT_TRUE(aborted.is("timeout"));
    EXPECT_THAT(aborted.what(), AllOf(HasSubstr("giver"), HasSubstr(R"("at top" is false)")));
    EXPECT_EQ(table.lift.get(), 0);
  });
}

TEST(WaitUntil, AStageDeadlineEndsAWaitWithNoLimit) {
  simulated([] {
    Table table;
    EXPECT_EQ(play_both(pair([&](Act&) { table.raise(); }, idle).deadline(3s).build()),
              "aborted on timeout");
    EXPECT_EQ(elapsed(), 3s);
  });
}

TEST(WaitUntil, AFalseTestThatReadsNoSignalIsMisuseUnlessItHasALimit) {
  EXPECT_THAT(message_from<troupe::UsageError>([] { wait_until([] { return false; }); }),
              HasSubstr("read no signal, so nothing could wake it; keep its state in an Input"));
  EXPECT_THAT(message_from<troupe::Timeout>([] { wait_until([] { return false; }, 1ms); }),
              EndsWith("the test read no signal"));
}

TEST(WaitUntil, WhatItsTestThrowsPassesAndLaterReadsAreOfThePresent) {
  Input<int> count{"count"};
  const auto test = [&] {
    if (count.get() == 0) throw Jam{};
    return true;
  };
  EXPECT_THROW(wait_until(test), Jam);
  count.publish(1);
  EXPECT_EQ(count.get(), 1);
}

TEST(WaitUntil, AHangNamesTheSignal) {
  REQUIRE_FIBERS();
  const auto hang = [] { troupe::testing::simulate({}, [] { Table{}.raise(); }); };
  EXPECT_THAT(message_from<troupe::testing::Hang>(hang),
              HasSubstr(R"(waits for a change of signal "at top")"));
}

}  // namespace
