#include "production.hpp"

#include <gmock/gmock.h>

#include <functional>

#include "plant/builtin_plant.hpp"

namespace {

using testing::HasSubstr;

void expect_good_production(const cell::Order& order) {
  cell::BuiltinPlant plant;
  const cell::Report report = cell::produce(plant, order);
  for (const cell::Violation& violation : report.violations) ADD_FAILURE() << violation.what;
  EXPECT_EQ(report.forged, order.blanks);
  EXPECT_EQ(plant.forged(), order.blanks);
  EXPECT_EQ(plant.blanks_in_loop(), 5);
  EXPECT_EQ(report.blanks_in_loop, 5);
  EXPECT_LE(report.steps_per_blank.value_or(1000), 185);
  EXPECT_FALSE(plant.any_motor_running());
}

TEST(Production, Forges200BlanksSafelyAtThePaceRequired) {
  expect_good_production({.blanks = 200});
}

TEST(Production, DoesTheSameOnTwoWorkerThreads) {
  expect_good_production({.blanks = 200, .threads = 2});
}

TEST(Production, DoesTheSameUnder100Schedules) {
  for (std::uint64_t seed = 0; seed < 100 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    expect_good_production({.blanks = 20, .schedule = seed});
  }
}

// The built-in plant, with its replies changed on the way.
class Doctored final : public cell::Plant {
 public:
  explicit Doctored(std::function<void(cell::Reply&)> doctor) : doctor_{std::move(doctor)} {}

  cell::Reply step(std::span<const cell::Command> commands) override {
    cell::Reply reply = plant.step(commands);
    doctor_(reply);
    return reply;
  }
  void shut_down() noexcept override { plant.shut_down(); }

  cell::BuiltinPlant plant;

 private:
  std::function<void(cell::Reply&)> doctor_;
};

TEST(Production, StopsAtTheFirstViolation) {
  Doctored blind{[](cell::Reply& reply) { reply.sensors.press_top = false; }};
  const cell::Report report = cell::produce(blind, {});
  ASSERT_EQ(report.violations.size(), 1U);
  EXPECT_THAT(report.violations[0].what, HasSubstr("press went past"));
  EXPECT_FALSE(blind.plant.any_motor_running());
}

TEST(Production, GivesUpOnAPlantThatNeverMoves) {
  Doctored frozen{[](cell::Reply& reply) { reply = cell::BuiltinPlant{}.step({}); }};
  const cell::Report report = cell::produce(frozen, {});
  ASSERT_EQ(report.violations.size(), 1U);
  EXPECT_THAT(report.violations[0].what, HasSubstr("no blank has been forged"));
}

TEST(Production, AHandoverIsRefusedIfADeviceHasDriftedOutOfPlace) {
  int steps = 0;
  Doctored drifting{[&](cell::Reply& reply) { reply.sensors.table_angle += ++steps > 10 ? 5 : 0; }};
  const cell::Report report = cell::produce(drifting, {});
  ASSERT_EQ(report.violations.size(), 1U);
  EXPECT_EQ(report.violations[0].what, "feed belt to table: the precondition is false");
}

}  // namespace
