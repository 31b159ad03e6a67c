// Faults in compensations, trips and holds, and what an exploration says that it never reached.

#include <set>
#include <troupe/testing/gtest.hpp>

#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::testing::always;
using troupe::testing::explore;
using troupe::testing::ExploreOptions;
using troupe::testing::Strategy;

std::exception_ptr a_jam() { return std::make_exception_ptr(Jam{}); }

TEST(Injection, ReachesCompensationsOnlyIfAskedAndNotUnderAShield) {
  std::set<std::string> results;
  const auto program = [&] {
    int progress = 0;
    const auto retract = [&] {
      for (; progress < 2; ++progress) troupe::checkpoint();
      const troupe::Shield shield;
      ++progress;
      troupe::checkpoint();
    };
    const auto extend = [&](Act& act) {
      act.on_undo(retract);
      troupe::checkpoint();
    };
    const std::string outcome = play_both(pair(extend, idle).build());
    results.insert(outcome + " " + std::to_string(progress));
  };
  ExploreOptions options{.strategy = Strategy::exhaustive, .inject = {a_jam()}};
  EXPECT_TRUE(explore(program, options).exhaustive);
  EXPECT_THAT(results, ElementsAre("aborted on jam 3", "normal 0"));
  options.inject_into_compensations = true;
  EXPECT_TRUE(explore(program, options).exhaustive);
  EXPECT_THAT(results,
              ElementsAre("aborted on jam 3", "failed on jam 0", "failed on jam 1", "normal 0"));

  options.inject.clear();
  EXPECT_THAT(
      message_from<troupe::UsageError>([&] { static_cast<void>(explore(program, options)); }),
      HasSubstr("needs an exception in inject"));
}

TEST(Injection, ACompensationWithARetrySurvivesOneFault) {
  const auto program = [](const troupe::UndoOptions& undo) {
    return [undo] {
      const auto extend = [&](Act& act) {
        act.on_undo([] { sleep_for(1s); }, undo);
        throw Slip{};
      };
      EXPECT_EQ(play_both(pair(extend, idle).build()), "aborted on slip");
    };
  };
  const ExploreOptions options{
      .schedules = 20, .inject = {a_jam()}, .inject_into_compensations = true};
  EXPECT_THAT(always(program({}), options).message(),
              HasSubstr(R"(at checkpoint 1 of the compensations of player "p0", in handover)"));
  EXPECT_TRUE(always(program({.retry = troupe::Retry{.times = 1}}), options));
}

// The motor is switched off only if the move comes to its end, unless the program is `careful`.
Program moving_axis(bool careful) {
  return [careful] {
    const troupe::StopSwitch door{"door"};
    bool motor = false;
    const auto move = [&](Act&) {
      motor = true;
      sleep_for(4s);
      motor = false;
    };
    const auto brake = [&](Act&) { motor = motor && !careful; };
    const Interaction axis = pair(move, idle).stopped_by(door, both("brake", brake)).build();
    together({[&] { outcome_of(axis, giver, {.entry_deadline = 5s}); },
              [&] { outcome_of(axis, taker, {.entry_deadline = 5s}); }});
    EXPECT_FALSE(motor);
  };
}

TEST(Injection, ATripFindsAMotorThatIsLeftRunningAndReplays) {
  EXPECT_TRUE(always(moving_axis(false), {.schedules = 50}));
  ExploreOptions options{.schedules = 200, .trip_for = 1s};
  EXPECT_TRUE(always(moving_axis(true), options));
  const std::string report = always(moving_axis(false), options).message();
  ASSERT_THAT(report, HasSubstr(R"(Tripped "door" at )"));
  options.replay = report.substr(report.rfind('=') + 1);
  EXPECT_THAT(always(moving_axis(false), options).message(),
              testing::Not(HasSubstr("did not take the course")));
  EXPECT_FALSE(always(moving_axis(false), options));
  options.trip_for.reset();
  EXPECT_THROW(static_cast<void>(explore(moving_axis(false), options)), troupe::UsageError);
}

TEST(Injection, TripsAfterEveryStepAndWhileAllWait) {
  std::set<std::string> stops;
  const auto program = [&] {
    const troupe::StopSwitch door{"door"};
    int progress = 0;
    const auto move = [&](Act&) {
      for (; progress < 3; ++progress) troupe::checkpoint();
      sleep_for(4s);
    };
    const auto brake = [&](Act&) {
      stops.insert(std::to_string(progress) + " at " +
                   std::to_string(troupe::now().time_since_epoch() / 1s));
    };
    const Interaction axis = troupe::define("axis")
                                 .role(giver, move)
                                 .stopped_by(door, troupe::handler("brake").role(giver, brake))
                                 .build();
    together({[&] { outcome_of(axis, giver); }});
  };
  EXPECT_TRUE(explore(program, {.strategy = Strategy::exhaustive, .trip_for = 1s}).exhaustive);
  EXPECT_THAT(stops, ElementsAre("0 at 0", "1 at 0", "2 at 0", "3 at 0", "3 at 2", "3 at 4"));
}

TEST(Injection, AHoldFindsALimitThatDoesNotPause) {
  const auto program = [](bool pauses) {
    return [pauses] {
      const troupe::HoldSwitch pause{"pause"};
      const auto fill = [&](Act&) {
        const troupe::TimePoint start = troupe::now();
        sleep_for(2s);
        if (!pauses && troupe::now() - start > 3s) throw Jam{};
      };
      EXPECT_EQ(play_both(pair(fill, idle).deadline(3s).held_by(pause).build()), "normal");
    };
  };
  const ExploreOptions options{.schedules = 200, .hold_for = 1min};
  EXPECT_TRUE(always(program(true), options));
  EXPECT_THAT(always(program(false), options).message(), HasSubstr(R"(Held "pause" at )"));
  EXPECT_TRUE(always(program(false), {.schedules = 200, .trip_for = 1min}));
}

TEST(Injection, LeavesASwitchAsTheProgramHasSetIt) {
  const troupe::StopSwitch outside{"outside"};
  const auto program = [&] {
    EXPECT_FALSE(outside.tripped());
    const troupe::StopSwitch inside{"inside"};
    const Interaction axis =
        troupe::define("axis").role(giver, idle).stopped_by(inside).stopped_by(outside).build();
    together({[&] { outcome_of(axis, giver); }});
    inside.trip("by the program");
    sleep_for(1h);
    EXPECT_TRUE(inside.tripped());
  };
  for (const troupe::Duration length : {troupe::Duration{1s}, troupe::Duration::forever()})
    EXPECT_TRUE(always(program, {.schedules = 200, .faults = 2, .trip_for = length}));
}

TEST(Injection, ASwitchThatIsNeverResetShowsAsAHangWithoutItsOperator) {
  const auto program = [] {
    const troupe::HoldSwitch pause{"pause"};
    play_both(pair([](Act&) { sleep_for(1s); }, idle).held_by(pause).build());
  };
  const auto exploration = explore(program, {.hold_for = troupe::Duration::forever()});
  EXPECT_TRUE(exploration.failure.value_or(troupe::testing::Schedule{}).hung);
  EXPECT_THAT(exploration.summary, testing::Not(HasSubstr("operator")));
}

TEST(Unreached, NamesHandlersAndPairsUntilInjectionReachesThem) {
  const auto program = [] {
    const auto work = [](Act&) { troupe::checkpoint(); };
    play_both(pair(work, work)
                  .on<Jam>(both("clear", work).on<Slip>(both("grip")))
                  .on<PowerCut>(both("park"))
                  .build());
  };
  const auto plain = explore(program, {.schedules = 10});
  ASSERT_EQ(plain.unreached.size(), 1U);
  EXPECT_EQ(plain.unreached[0].interaction, "handover");
  EXPECT_THAT(plain.unreached[0].handlers,
              testing::UnorderedElementsAre("clear", "clear > grip", "park"));
  EXPECT_EQ(plain.unreached[0].pairs.size(), 6U);

  const auto injected = explore(program, {.strategy = Strategy::exhaustive,
                                          .inject = {a_jam(), std::make_exception_ptr(Slip{})},
                                          .faults = 2});
  ASSERT_EQ(injected.unreached.size(), 1U);
  EXPECT_THAT(injected.summary, HasSubstr(R"(In handover, no schedule reached the handler "park".
In handover, no schedule raised together jam + blank_lost, jam + power_cut, slip + blank_lost, )"
                                          "slip + power_cut, blank_lost + power_cut."));
}

TEST(Unreached, IsEmptyWhenEverythingWas) {
  const auto program = [] {
    const auto tree = troupe::ExceptionTree{}.add<Jam>("jam").add<Slip>("slip");
    play_both(troupe::define("handover")
                  .exceptions(tree)
                  .role(giver, raise<Jam>)
                  .role(taker, raise<Slip>)
                  .on<troupe::Universal>(both("park"))
                  .build());
  };
  const auto exploration = explore(program, {.schedules = 10});
  EXPECT_THAT(exploration.unreached, testing::IsEmpty());
  EXPECT_EQ(exploration.summary, "Tried 10 schedules. The search was not exhaustive.");
}

}  // namespace
