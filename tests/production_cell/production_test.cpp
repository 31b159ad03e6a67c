#include "production.hpp"

#include <gmock/gmock.h>

#include <functional>

#include "plant/builtin_plant.hpp"

namespace {

using testing::HasSubstr;

void expect_good_production(const cell::Order& order,
                            const cell::Imperfections& imperfections = {}) {
  cell::BuiltinPlant plant{order.presses, imperfections};
  cell::Ledger ledger;
  const cell::Report report = cell::produce(plant, ledger, order);
  EXPECT_FALSE(report.alarm);
  EXPECT_EQ(report.retries, 0);
  for (const cell::Violation& violation : report.violations) ADD_FAILURE() << violation.what;
  EXPECT_EQ(report.forged, order.blanks);
  EXPECT_EQ(plant.forged(), order.blanks);
  EXPECT_EQ(plant.blanks_in_loop(), 5);
  EXPECT_EQ(report.blanks_in_loop, 5);
  EXPECT_LE(report.steps_per_blank.value_or(1000), imperfections.wear > 0 ? 200 : 173);
  EXPECT_FALSE(plant.any_motor_running());
}

TEST(Production, Forges200BlanksSafelyAtThePaceRequiredWithNoFalseAlarm) {
  expect_good_production({.blanks = 200});
}

TEST(Production, DoesTheSameWithTwoPresses) {
  expect_good_production({.blanks = 100, .presses = 2});
}

TEST(Production, DoesTheSameOnTwoWorkerThreads) {
  expect_good_production({.blanks = 200, .threads = 2});
}

TEST(Production, AHoldAtAnyStepStopsTheMotorsAndDoesNoHarm) {
  constexpr std::int64_t period = 17;  // Prime to the cycle, so that the holds fall all over it.
  constexpr std::int64_t length = 4;
  cell::BuiltinPlant plant{2, {.wear = 1.0 / 12, .noise = 0.25}};
  cell::Ledger ledger;
  cell::Order order{.blanks = 30, .presses = 2};
  order.oversee = [&](const cell::Report& so_far) {
    const std::int64_t phase = so_far.steps % period;
    EXPECT_FALSE(phase > 0 && phase <= length && plant.any_motor_running()) << so_far.steps;
    return phase < length ? cell::Directive::hold : cell::Directive::go_on;
  };
  const cell::Report report = cell::produce(plant, ledger, order);
  EXPECT_EQ(report.forged, order.blanks);
  EXPECT_EQ(report.retries, 0);
  EXPECT_THAT(report.violations, testing::IsEmpty());
}

TEST(Production, DoesTheSameOnWornAndNoisyPlants) {
  for (std::uint64_t seed = 0; seed < 20 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    expect_good_production({.blanks = 16, .presses = 1 + (seed % 2), .schedule = seed},
                           {.wear = 1.0 / 12, .noise = 0.25, .seed = seed});
  }
}

TEST(Production, DoesTheSameUnder100Schedules) {
  for (std::uint64_t seed = 0; seed < 100 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    expect_good_production({.blanks = 20, .schedule = seed});
  }
}

// The built-in plant, with its replies changed on the way.
class Doctored final : public cell::LockstepPlant {
 public:
  explicit Doctored(std::function<void(cell::Reply&)> doctor) : doctor_{std::move(doctor)} {}

  cell::Reply step(const cell::Actuators& actuators) override {
    cell::Reply reply = plant.step(actuators);
    doctor_(reply);
    return reply;
  }
  void shut_down() noexcept override { plant.shut_down(); }

  cell::BuiltinPlant plant;

 private:
  std::function<void(cell::Reply&)> doctor_;
};

TEST(Production, ASteadyErrorOfArm2sGaugeWithinTheToleranceIsNoFault) {
  for (const double steps : {-0.25, 0.039, 0.05, 0.083, 0.1, 0.25}) {
    Doctored offset{[=](cell::Reply& reply) { reply.sensors.arm2 += steps * 0.0566; }};
    cell::Ledger ledger;
    const cell::Report report = cell::produce(offset, ledger, {.blanks = 2, .schedule = 0});
    EXPECT_EQ(report.forged, 2) << steps;
    EXPECT_EQ(report.retries, 0) << steps;
  }
}

TEST(Production, StopsAtTheFirstViolation) {
  int steps = 0;
  Doctored crashing{[&](cell::Reply& reply) {
    if (++steps >= 20) reply.violations.push_back(cell::fzi_error(7));
  }};
  cell::Ledger ledger;
  const cell::Report report = cell::produce(crashing, ledger, {});
  EXPECT_EQ(report.steps, 20);
  EXPECT_EQ(report.violations.size(), 1U);
  EXPECT_FALSE(crashing.plant.any_motor_running());
}

TEST(Production, MakesASafeStopOnAPlantThatNeverMoves) {
  Doctored frozen{
      [start = cell::BuiltinPlant{}.sensors()](cell::Reply& reply) { reply.sensors = start; }};
  cell::Ledger ledger;
  const cell::Report report = cell::produce(frozen, ledger, {});
  EXPECT_THAT(report.alarm.value_or(cell::Alarm{}).what, HasSubstr("is not seen to"));
  EXPECT_TRUE(report.violations.empty());
}

TEST(Production, AHandoverIsRefusedIfADeviceHasDriftedOutOfPlace) {
  Doctored drifting{
      [](cell::Reply& reply) { reply.sensors.table_angle += reply.sensors.feed_barrier ? 5 : 0; }};
  cell::Ledger ledger;
  const cell::Report report = cell::produce(drifting, ledger, {});
  EXPECT_THAT(report.alarm.value_or(cell::Alarm{}).what, HasSubstr("the assertion is false"));
}

}  // namespace
