// Inputs and outputs with no scan and no driver.

#include <array>
#include <cstring>
#include <optional>

#include "support/handover.hpp"
#include "support/timing.hpp"
#include "table.hpp"

namespace {

using namespace support;

TEST(Signal, AnInputStartsAtItsDefaultOrGivenValueAndTakesWhatIsPublished) {
  Input<int> plain{"plain"};
  const Input<double> given{"given", 1.5};
  EXPECT_EQ(plain.get(), 0);
  EXPECT_EQ(given.get(), 1.5);
  EXPECT_EQ(given.name(), "given");
  plain.publish(-7);
  EXPECT_EQ(plain.get(), -7);
  EXPECT_FALSE(plain.stale());
}

TEST(Signal, AnOutputStartsAtItsSafeValueAndSaysHowItWasDeclared) {
  Output<int> valve{"valve", 5};
  EXPECT_EQ(valve.get(), 5);
  valve.set(80);
  EXPECT_EQ(valve.get(), 80);
  EXPECT_EQ(valve.safe_value(), 5);
  EXPECT_EQ(valve.name(), "valve");
  EXPECT_EQ(valve.on_failure(), troupe::OnFailure::go_safe);
  EXPECT_EQ(Table{}.magnet.on_failure(), troupe::OnFailure::keep_value);
  valve.make_safe();
  EXPECT_EQ(valve.get(), 5);
}

TEST(Signal, AValueMayHave256Bytes) {
  using Frame = std::array<unsigned char, 256>;
  Input<Frame> frame{"frame"};
  Frame sent{};
  for (unsigned char round = 1; round < 40; ++round) {
    sent.front() = round;
    sent.back() = round;
    frame.publish(sent);
    ASSERT_EQ(frame.get(), sent);
  }
}

TEST(Signal, ADrivenOutputIsSafeAgainHoweverTheScopeEnds) {
  Output<int> lift{"lift", 0};
  {
    const auto running = lift.drive(+1);
    EXPECT_EQ(lift.get(), +1);
  }
  EXPECT_EQ(lift.get(), 0);
  const auto jam = [&] {
    const auto running = lift.drive(-1);
    throw Jam{};
  };
  EXPECT_THROW(jam(), Jam);
  EXPECT_EQ(lift.get(), 0);
}

TEST(Signal, ADriveCanBeMovedAndCanOutliveItsPlayer) {
  everywhere([] {
    Output<int> belt{"belt", 0};
    std::optional<troupe::Drive> running;
    together({[&] { running.emplace(belt.drive(3)); }});
    EXPECT_EQ(belt.get(), 3);
    running.reset();
    EXPECT_EQ(belt.get(), 0);
  });
}

TEST(Signal, AnInterruptedRoleStartsNoMotorButCanReadAndStopOne) {
  everywhere([] {
    Table table;
    const Body stubborn = [&](Act&) {
      EXPECT_THROW(wait_to_be_interrupted(), troupe::Interrupted);
      EXPECT_THROW(table.lift.set(-1), troupe::Interrupted);
      EXPECT_THROW(static_cast<void>(table.lift.drive(-1)), troupe::Interrupted);
      EXPECT_EQ(table.lift.get(), +1);
      table.height.publish(4);
      EXPECT_EQ(table.height.get(), 4);
      EXPECT_FALSE(table.height.stale());
      table.lift.make_safe();
    };
    table.lift.set(+1);
    EXPECT_EQ(play_both(pair(raise<Jam>, stubborn).build()), "aborted on jam");
    EXPECT_EQ(table.lift.get(), 0);
  });
}

TEST(Signal, ASetThatThrowsStillStopsAMotorButDropsNoLoad) {
  Table table;
  table.lift.set(+1);
  table.magnet.set(true);
  troupe::this_player().alert();
  EXPECT_THROW(table.lift.set(0), troupe::Alerted);
  EXPECT_EQ(table.lift.get(), 0);
  troupe::this_player().alert();
  EXPECT_THROW(table.magnet.set(false), troupe::Alerted);
  EXPECT_TRUE(table.magnet.get());
}

TEST(Signal, TheEndOfADriveIsNotACheckpoint) {
  Output<int> lift{"lift", 0};
  {
    const auto running = lift.drive(+1);
    troupe::this_player().alert();
  }
  EXPECT_EQ(lift.get(), 0);
  EXPECT_TRUE(troupe::test_alert());
}

TEST(Signal, UndoingATransactionChangesNoSignal) {
  Table table;
  undone([&] {
    table.height.publish(9);
    table.lift.set(+1);
  });
  EXPECT_EQ(table.height.get(), 9);
  EXPECT_EQ(table.lift.get(), +1);
}

TEST(Signal, PublishingDoesNotWaitForARunThatHasReadTheInput) {
  everywhere([] {
    Input<int> height{"height"};
    troupe::Semaphore has_read{false};
    troupe::Semaphore published{false};
    const Body reader = [&](Act&) {
      EXPECT_EQ(height.get(), 0);
      has_read.release();
      published.acquire();
      EXPECT_EQ(height.get(), 1);
    };
    const Program sensor = [&] {
      has_read.acquire();
      height.publish(1);
      published.release();
    };
    EXPECT_EQ(play_both(pair(reader, idle).build(), {sensor}), "normal");
  });
}

TEST(Signal, AReaderNeverSeesHalfAValueOrGoesBackInTime) {
  constexpr std::int64_t last = 20'000;
  Input<Pose> pose{"pose"};
  const std::jthread sensor{[&] {
    for (std::int64_t step = 1; step <= last; ++step) pose.publish({step, step, step});
  }};
  for (std::int64_t before = 0; before < last;) {
    const Pose seen = pose.get();
    ASSERT_TRUE(seen.x == seen.y && seen.y == seen.z && seen.x >= before);
    before = seen.x;
  }
}

#if __has_builtin(__builtin_clear_padding)
TEST(Signal, ThePaddingOfAValueIsNoPartOfIt) {
  struct Command {
    bool on;
    std::int64_t speed;
  };
  Output<Command> spindle{"spindle", {.on = false, .speed = 0}};
  spindle.set({.on = true, .speed = 900});
  Command stop{};
  std::memset(&stop, 0xff, sizeof stop);
  stop.on = false;
  stop.speed = 0;
  troupe::this_player().alert();
  EXPECT_THROW(spindle.set(stop), troupe::Alerted);
  EXPECT_FALSE(spindle.get().on);
}
#endif

}  // namespace
