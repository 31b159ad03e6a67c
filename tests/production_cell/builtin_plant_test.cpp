#include "plant/builtin_plant.hpp"

#include <gmock/gmock.h>

namespace {

using cell::Command;
using cell::Sensors;
using enum cell::Command;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

// Works the plant by hand, counting steps.
class PlantTest : public testing::Test {
 protected:
  void step(const std::vector<Command>& commands = {}) {
    for (const Command command : commands) told.apply(command);
    const cell::Reply reply = plant.step(told);
    told.add_blank = false;
    sensors = reply.sensors;
    for (const cell::Violation& violation : reply.violations) {
      found.push_back(violation.code != 0 ? std::to_string(violation.code) : violation.what);
    }
  }
  void run(Command start, int steps) {
    for (int i = 0; i < steps; ++i) step({start});
    told.apply(system_stop);
  }
  int steps_until(Command start, bool Sensors::* sensor, bool state = true) {
    int steps = 0;
    for (; sensors.*sensor != state && steps < 200; ++steps) step({start});
    told.apply(system_stop);
    return steps;
  }

  // Each of these takes one blank one station further, safely.
  void load_table() {
    step({blank_add});
    run(belt1_start, 52);
  }
  void raise_table() {
    run(table_upward, 19);
    run(table_right, 10);
  }
  void load_arm1() {
    load_table();
    raise_table();
    run(arm2_backward, 9);
    run(robot_right, 10);
    run(arm1_forward, 5);
    step({arm1_mag_on});
  }
  void load_press() {
    load_arm1();
    run(robot_left, 28);
    run(arm1_forward, 5);
    step({arm1_mag_off});
    run(arm1_backward, 11);
  }
  void load_arm2(bool forge = true) {
    load_press();
    if (forge) run(press_upward, 13);
    run(press_downward, forge ? 25 : 12);
    run(robot_right, 25);
    run(arm2_forward, 15);
    step({arm2_mag_on});
  }
  void load_deposit_belt(bool forge = true) {
    load_arm2(forge);
    run(robot_left, 21);
    run(arm2_backward, 4);
    step({arm2_mag_off});
  }
  void load_crane() {
    load_deposit_belt();
    run(belt2_start, 72);
    run(crane_to_belt2, 18);
    run(crane_lower, 26);
    step({crane_mag_on});
    run(crane_lift, 26);
  }

  cell::BuiltinPlant plant;
  cell::Actuators told;
  Sensors sensors = plant.step({}).sensors;
  std::vector<std::string> found;
};

TEST_F(PlantTest, StartsAsTheOriginalDoes) {
  EXPECT_TRUE(sensors.press_middle && sensors.table_bottom);
  EXPECT_FALSE(sensors.press_bottom || sensors.press_top || sensors.table_top);
  EXPECT_FALSE(sensors.crane_at_deposit || sensors.crane_at_feed);
  EXPECT_FALSE(sensors.feed_barrier || sensors.deposit_barrier);
  EXPECT_THAT((std::vector{sensors.arm1, sensors.arm2, sensors.crane_depth, sensors.robot_angle,
                           sensors.table_angle}),
              ElementsAre(0.3958, 0.4575, 0.6593, 0, 0));
}

TEST_F(PlantTest, MovesAtTheMeasuredSpeeds) {
  EXPECT_EQ(steps_until(table_upward, &Sensors::table_top), 19);
  EXPECT_EQ(steps_until(press_upward, &Sensors::press_top), 13);
  EXPECT_EQ(steps_until(press_downward, &Sensors::press_middle), 13);
  EXPECT_EQ(steps_until(press_downward, &Sensors::press_bottom), 12);
  EXPECT_EQ(steps_until(crane_to_belt2, &Sensors::crane_at_deposit), 18);
  EXPECT_EQ(steps_until(crane_to_belt1, &Sensors::crane_at_feed), 57);
  step({blank_add});
  EXPECT_EQ(steps_until(belt1_start, &Sensors::feed_barrier), 30);
  run(table_downward, 19);
  EXPECT_EQ(steps_until(belt1_start, &Sensors::feed_barrier, false), 22);
  EXPECT_THAT(found, IsEmpty());
}

TEST_F(PlantTest, AnArmReadsZeroAtItsLastStepButKeepsItsGrid) {
  run(arm2_backward, 8);
  EXPECT_NEAR(sensors.arm2, 0.0047, 1e-9);
  run(arm2_backward, 5);
  EXPECT_EQ(sensors.arm2, 0);
  run(arm2_forward, 15);
  EXPECT_NEAR(sensors.arm2, 0.7971, 1e-9);
}

TEST_F(PlantTest, TakesABlankRoundTheLoopWithoutComplaint) {
  load_deposit_belt();
  EXPECT_EQ(steps_until(belt2_start, &Sensors::deposit_barrier), 43);
  EXPECT_EQ(plant.forged(), 1);
  EXPECT_EQ(steps_until(belt2_start, &Sensors::deposit_barrier, false), 29);
  run(crane_to_belt2, 18);
  run(crane_lower, 26);
  EXPECT_NEAR(sensors.crane_depth, 0.9450, 1e-9);
  step({crane_mag_on});
  run(crane_lift, 26);
  run(crane_to_belt1, 57);
  step({crane_mag_off});
  EXPECT_EQ(steps_until(belt1_start, &Sensors::feed_barrier), 27);
  EXPECT_THAT(found, IsEmpty());
}

TEST_F(PlantTest, DetectsABlankMissingTheTable) {
  run(table_upward, 1);
  load_table();
  EXPECT_THAT(found, ElementsAre("1"));
}

TEST_F(PlantTest, DetectsABlankPushedOntoAnother) {
  load_table();
  load_table();
  EXPECT_THAT(found, ElementsAre("1"));
  EXPECT_EQ(plant.blanks_in_loop(), 1);
}

TEST_F(PlantTest, DetectsTheTableTurningTooFarEitherWay) {
  run(table_right, 17);
  EXPECT_THAT(found, IsEmpty());
  run(table_right, 1);
  run(table_left, 19);
  EXPECT_THAT(found, ElementsAre("3", "2"));
}

TEST_F(PlantTest, DetectsTheRobotTurningTooFarEitherWay) {
  run(arm2_backward, 9);
  run(robot_right, 13);
  run(robot_left, 32);
  EXPECT_THAT(found, IsEmpty());
  run(robot_left, 1);
  run(robot_right, 34);
  EXPECT_THAT(found, ElementsAre("5", "4"));
}

TEST_F(PlantTest, AllowsThePressAndTheLiftFiveStepsPastTheirSensorsAndNoMore) {
  run(press_upward, 13 + 5);
  run(press_downward, 5 + 25 + 5);
  run(table_downward, 5);
  run(table_upward, 5 + 19 + 5);
  EXPECT_THAT(found, IsEmpty());
  run(press_downward, 1);
  run(press_upward, 6 + 25 + 6);
  run(table_upward, 1);
  run(table_downward, 6 + 19 + 6);
  const auto press = HasSubstr("press went too far past");
  const auto lift = HasSubstr("lift went too far past");
  EXPECT_THAT(found, ElementsAre(press, press, lift, lift));
}

TEST_F(PlantTest, DetectsTheCraneReachingItsEndStops) {
  run(crane_to_belt2, 18 + 6);
  EXPECT_THAT(found, IsEmpty());
  run(crane_to_belt2, 1);
  run(crane_to_belt1, 7 + 57 + 18);
  EXPECT_THAT(found, ElementsAre("15"));
  run(crane_to_belt1, 1);
  EXPECT_THAT(found, ElementsAre("15", "14"));
}

TEST_F(PlantTest, DetectsTheCraneHittingEitherBelt) {
  run(crane_to_belt2, 18);
  run(crane_lower, 27);
  run(crane_lift, 27);
  run(crane_to_belt1, 57);
  run(crane_lower, 1);
  EXPECT_THAT(found, ElementsAre("11", "12"));
}

TEST_F(PlantTest, DetectsTheCraneTravellingLowered) {
  run(crane_lower, 1);
  run(crane_to_belt1, 1);
  EXPECT_THAT(found, ElementsAre(HasSubstr("travelled with its magnet lowered")));
}

TEST_F(PlantTest, DetectsThePressClosingOnArm1) {
  run(robot_left, 15);
  EXPECT_THAT(found, IsEmpty());
  run(press_upward, 1);
  EXPECT_THAT(found, ElementsAre("7"));
}

TEST_F(PlantTest, DetectsArm2AlmostRetractedSwingingIntoThePress) {
  run(arm2_backward, 8);
  run(robot_right, 3);
  EXPECT_THAT(found, IsEmpty());
  run(robot_right, 1);
  EXPECT_THAT(found, ElementsAre("9"));
}

TEST_F(PlantTest, DetectsThePressClosingOnArm2) {
  load_arm2();
  run(press_upward, 1);
  EXPECT_THAT(found, ElementsAre("9"));
}

TEST_F(PlantTest, DetectsArm1DroppingItsBlank) {
  load_arm1();
  run(robot_left, 1);
  step({arm1_mag_off});
  EXPECT_THAT(found, ElementsAre("6"));
}

TEST_F(PlantTest, DetectsASecondBlankPutIntoThePress) {
  load_press();
  run(table_left, 10);
  run(table_downward, 19);
  load_table();
  raise_table();
  run(robot_right, 28);
  run(arm1_forward, 6);
  step({arm1_mag_on});
  run(robot_left, 28);
  run(arm1_forward, 5);
  EXPECT_THAT(found, IsEmpty());
  step({arm1_mag_off});
  EXPECT_THAT(found, ElementsAre("6"));
}

TEST_F(PlantTest, DetectsArm2DroppingItsBlank) {
  load_arm2();
  run(robot_left, 15);
  run(arm2_backward, 4);
  step({arm2_mag_off});
  EXPECT_THAT(found, ElementsAre("8"));
}

TEST_F(PlantTest, DetectsABlankFallingOffTheDepositBelt) {
  load_deposit_belt();
  run(belt2_start, 72 + 8);
  EXPECT_THAT(found, IsEmpty());
  run(belt2_start, 1);
  EXPECT_THAT(found, ElementsAre("10"));
}

TEST_F(PlantTest, DetectsTheCraneLettingGoBeforeItHasStopped) {
  load_crane();
  run(crane_to_belt1, 57);
  step({crane_mag_off, crane_to_belt2});
  EXPECT_THAT(found, ElementsAre("13"));
}

TEST_F(PlantTest, DetectsALoadedTableRisingUnderALoadedArm) {
  load_arm1();
  run(table_left, 10);
  run(table_downward, 19);
  load_table();
  EXPECT_THAT(found, IsEmpty());
  run(table_upward, 1);
  EXPECT_THAT(found, ElementsAre("16"));
}

TEST_F(PlantTest, DetectsABeltLoadedTooSoon) {
  step({blank_add});
  run(belt1_start, 30);
  step({blank_add});
  EXPECT_THAT(found, IsEmpty());
  run(belt1_start, 10);
  step({blank_add});
  EXPECT_THAT(found, ElementsAre(HasSubstr("feed belt took a blank before")));
}

TEST_F(PlantTest, DetectsASixthBlank) {
  run(blank_add, 6);
  EXPECT_THAT(found, Contains("the stock is empty"));
  EXPECT_EQ(plant.blanks_in_loop(), 5);
}

TEST_F(PlantTest, DetectsABlankThatWasNotForged) {
  load_deposit_belt(false);
  run(belt2_start, 50);
  EXPECT_THAT(found, ElementsAre(HasSubstr("without being forged")));
  EXPECT_EQ(plant.forged(), 0);
}

TEST_F(PlantTest, DetectsABlankThatStopsGoingRound) {
  load_table();
  run(robot_stop, 2000);
  EXPECT_THAT(found, IsEmpty());
  step();
  EXPECT_THAT(found, ElementsAre(HasSubstr("stopped going round")));
}

}  // namespace
