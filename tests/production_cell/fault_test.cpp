#include "campaign.hpp"
#include "controller/devices.hpp"
#include "plant/builtin_plant.hpp"
#include "production.hpp"
#include "support/scratch.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

struct Cell {
  explicit Cell(const std::vector<std::string>& faults, std::size_t presses = 1) : plant{presses} {
    for (const std::string& fault : faults) plant.faults.add(cell::parse_fault(fault, presses));
  }

  cell::Report run(std::int64_t blanks, std::int64_t last_step = 100'000) {
    const auto oversee = [&](const cell::Report&) {
      return plant.faults.step() < last_step ? cell::Directive::go_on : cell::Directive::stop;
    };
    cell::Report report = cell::produce(plant, ledger,
                                        {.blanks = blanks,
                                         .presses = plant.presses,
                                         .schedule = 0,
                                         .observers = {heard},
                                         .oversee = oversee});
    for (const cell::Violation& violation : report.violations) ADD_FAILURE() << violation.what;
    EXPECT_FALSE(plant.any_motor_running());
    return report;
  }

  struct Resolutions final : troupe::Observer {
    void on_event(const troupe::Event& event) noexcept override {
      if (event.kind == troupe::Event::Kind::resolved) seen.emplace(event.exception);
      if (event.kind == troupe::Event::Kind::stage_started)
        seen.emplace(event.interaction->stages[event.stage].name);
    }
    std::set<std::string> seen;
  };

  cell::BuiltinPlant plant;
  cell::Ledger ledger;
  std::shared_ptr<Resolutions> heard = std::make_shared<Resolutions>();
};

std::string alarm_of(const cell::Report& report) {
  return report.alarm ? alarm_text(*report.alarm) : "";
}

struct Sample {
  const char* name;
  cell::CampaignPlan plan;

  friend std::ostream& operator<<(std::ostream& out, const Sample& sample) {
    return out << sample.name;
  }
};

class Campaign : public testing::TestWithParam<Sample> {};

TEST_P(Campaign, ASampleHasNoFailures) {
  const cell::CampaignPlan& plan = GetParam().plan;
  std::map<cell::Ending, int> endings;
  std::uint64_t seed = 0;
  for (const auto& faults : cell::faults_of(plan)) {
    const cell::Trial trial = cell::try_faults(faults, plan.rig, ++seed);
    EXPECT_NE(trial.ending, cell::Ending::failed)
        << faults.front().text() << " " << faults.back().text() << ": " << trial.detail;
    ++endings[trial.ending];
  }
  EXPECT_GT(endings[cell::Ending::recovered], 5 * plan.points);
  EXPECT_GT(endings[cell::Ending::safe_stop], 20 * plan.points);
  EXPECT_EQ(endings[cell::Ending::degraded] > 0, plan.rig.presses == 2);
}

INSTANTIATE_TEST_SUITE_P(
    Plants, Campaign,
    testing::Values(Sample{"OnePress", {.points = 2, .pairs = 60}},
                    Sample{"TwoPresses", {.points = 2, .pairs = 60, .rig = {.presses = 2}}},
                    Sample{
                        "FreeRunning",
                        {.points = 1, .pairs = 0, .rig = {1, true, cell::Imperfections::all()}}}),
    testing::PrintToStringParamName());

TEST(CellFaults, OnlyADriveWithItsOwnSwitchIsExcusedOnAnIdealPlant) {
  const auto excused = [](const char* one, const char* other) {
    return cell::why_undetectable({cell::parse_fault(one, 1), cell::parse_fault(other, 1)}, {},
                                  cell::fzi_error(9))
        .has_value();
  };
  EXPECT_TRUE(excused("crane-motor@1+5", "crane-feed-sensor@1"));
  EXPECT_FALSE(excused("crane-motor@1", "crane-feed-sensor@1") ||
               excused("crane-motor@1+5", "feed-barrier@1") ||
               excused("robot-motor@1+5", "robot-sensor@1") ||
               excused("arm2-motor@1", "feed-barrier@1") ||
               excused("press-top-sensor@1", "press-middle-sensor@1"));
}

// The step at which arm 2 first takes its last step in.
std::int64_t when_arm2_is_drawn_in(const cell::Imperfections& imperfections) {
  cell::BuiltinPlant plant{1, imperfections};
  cell::Ledger ledger;
  std::int64_t step = 0;
  const auto oversee = [&](const cell::Report&) {
    step = plant.faults.step();
    return plant.position(cell::Part::arm2) > -9 ? cell::Directive::go_on : cell::Directive::stop;
  };
  static_cast<void>(cell::produce(plant, ledger, {.schedule = 0, .oversee = oversee}));
  return step;
}

TEST(CellFaults, OnlyNoiseHidesThatArm2HasMissedItsLastStepIn) {
  const auto ending = [](const cell::Imperfections& imperfections) {
    const cell::Fault fault{cell::Part::arm2, when_arm2_is_drawn_in(imperfections)};
    return cell::try_faults({fault}, {.imperfections = imperfections}, 0).ending;
  };
  EXPECT_EQ(ending({}), cell::Ending::safe_stop);
  EXPECT_EQ(ending({.noise = 0.25}), cell::Ending::undetectable);
}

// The hoist would hit the belt, and the table the feed belt, with a single step too many.
TEST(CellFaults, AGaugeThatSticksAtAnyStepOfAWornAxisCausesNoOverrun) {
  for (const cell::Part gauge : {cell::Part::hoist_gauge, cell::Part::table_gauge}) {
    for (std::uint64_t seed = 0; seed < 24; ++seed) {
      const bool is_hoist = gauge == cell::Part::hoist_gauge;
      const auto short_by = static_cast<double>(1 + (seed % 3));
      cell::BuiltinPlant plant{1, {.wear = 1.0 / 12, .noise = 0.25, .seed = seed}};
      cell::Ledger ledger;
      const auto oversee = [&](const cell::Report& so_far) {
        const bool is_near = is_hoist ? plant.position(cell::Part::hoist) == 26 - short_by
                                      : plant.position(cell::Part::table_turn) == short_by &&
                                            plant.pieces().contains("arm 1");
        if (is_near && !plant.faults.any()) plant.faults.add({gauge, so_far.steps + 1});
        return cell::Directive::go_on;
      };
      const cell::Report report =
          cell::produce(plant, ledger, {.schedule = seed, .oversee = oversee});
      EXPECT_THAT(alarm_of(report), HasSubstr(std::string{to_string(gauge)})) << seed;
      EXPECT_TRUE(report.violations.empty()) << seed;
    }
  }
}

TEST(CellFaults, APermanentOneStopsTheCellWithLoadedMagnetsOnAndARepairRestartsIt) {
  for (const cell::Part part : cell::parts_of_cell(1)) {
    const std::string name{to_string(part)};
    SCOPED_TRACE(name);
    Cell stopped{{name + "@1000"}};
    EXPECT_THAT(alarm_of(stopped.run(20)), HasSubstr(name));
    const auto pieces = stopped.plant.pieces();
    for (const auto& [place, magnet] : {std::pair{"arm 1", cell::Part::arm1_magnet},
                                        {"arm 2", cell::Part::arm2_magnet},
                                        {"crane", cell::Part::crane_magnet}}) {
      EXPECT_TRUE(!pieces.contains(place) || stopped.plant.magnet_on(magnet));
    }
    EXPECT_THAT(alarm_of(stopped.run(1)), HasSubstr(name))
        << "the alarm stands until it is acknowledged";
    // A magnet may have lost several blanks, and each is missed in its turn.
    std::int64_t forged = 0;
    for (int repairs = 0; forged < 8; ++repairs) {
      ASSERT_LE(repairs, stopped.plant.lost_by_magnets());
      stopped.plant.faults.repair();
      stopped.ledger.acknowledge_repair();
      forged = stopped.run(8).forged;
    }
    EXPECT_EQ(stopped.ledger.lost.blanks().size(), stopped.plant.lost_by_magnets());
  }
}

TEST(CellFaults, ABlankFromStockThatPassedADeadBarrierIsNotOrderedAgainAfterTheRepair) {
  for (const char* fault : {"feed-barrier@1", "feed-barrier@300", "feed-barrier@420"}) {
    SCOPED_TRACE(fault);
    Cell stopped{{fault}};
    EXPECT_THAT(alarm_of(stopped.run(20)), HasSubstr("feed-barrier"));
    stopped.plant.faults.repair();
    stopped.ledger.acknowledge_repair();
    EXPECT_EQ(stopped.run(8).forged, 8);
    EXPECT_EQ(stopped.plant.blanks_in_loop(), 5);
  }
}

TEST(CellFaults, TheRobotAndAPressStallingTogetherResolveToTheirCombinationAndAreRetried) {
  std::set<std::string> seen;
  // A gauge shows a dead motor sooner than a switch does.
  for (int step = 100; step < 280 && !seen.contains("robot and press"); ++step) {
    const auto from = [](int first) { return "@" + std::to_string(first) + "+40"; };
    Cell both{{"robot-motor" + from(step + 2), "press-motor" + from(step)}};
    EXPECT_EQ(alarm_of(both.run(1)), "");
    seen.merge(both.heard->seen);
  }
  EXPECT_THAT(seen, testing::IsSupersetOf({"robot and press", "wait and retry"}));
}

TEST(CellFaults, AFailedPressGivesItsBlankToTheOtherAndRejoinsWhenRepaired) {
  Cell two{{"press-motor@1+3000"}, 2};
  const cell::Report degraded = two.run(100, 2900);
  EXPECT_THAT(degraded.out_of_service, testing::ElementsAre("press"));
  EXPECT_GT(degraded.forged, 8);
  EXPECT_TRUE(two.heard->seen.contains("take back from press"));
  EXPECT_FALSE(two.plant.pieces().contains("press"));

  two.plant.faults.add({cell::Part::press2, 4000});
  EXPECT_THAT(two.run(20).out_of_service, testing::ElementsAre("press 2"));
}

TEST(CellFaults, LosingBothPressesRunsTheChainedHandler) {
  Cell two{{"press-motor@500", "press2-top-sensor@1500"}, 2};
  EXPECT_THAT(alarm_of(two.run(100)), HasSubstr("press2-top-sensor"));
  EXPECT_THAT(two.heard->seen,
              testing::IsSupersetOf({"retry the press", "retire the press", "stop safely"}));
}

TEST(CellRestart, AStopAtAnyStepLeavesALedgerToCarryOnFrom) {
  for (const std::size_t presses : {1UL, 2UL}) {
    Cell line{{}, presses};
    std::int64_t forged = 0;
    for (int life = 0; life < 400; ++life) {
      const cell::Report report = line.run(100, line.plant.faults.step() + 2 + life % 47);
      ASSERT_EQ(alarm_of(report), "") << "in life " << life;
      forged += report.forged;
    }
    EXPECT_GT(forged, 20);
    EXPECT_EQ(line.plant.blanks_in_loop(), 5);
  }
}

TEST(CellRestart, ARobotThatHasJustPassedAPressWithAnArmGoingOutIsNotInsideIt) {
  const auto is_inside_at = [](double angle) {
    cell::Signals signals;
    signals.gauge(cell::Part::robot_gauge).publish(angle);
    signals.gauge(cell::Part::arm1_gauge).publish(0.5);
    cell::Machine machine{signals, {}};
    cell::Ledger ledger;
    cell::Devices devices{machine, ledger, 2};
    devices.robot.find_itself();
    return devices.robot.is_in_a_press();
  };
  EXPECT_FALSE(is_inside_at(-70));
  EXPECT_TRUE(is_inside_at(-75));
  EXPECT_TRUE(is_inside_at(-97));
  EXPECT_FALSE(is_inside_at(-106));
}

TEST(CellRestart, AnAxisThatStartsWithTwoSwitchesOnBelievesTheOneThatStaysOn) {
  cell::Signals signals;
  signals.is_on(cell::Part::table_bottom).publish(true);
  signals.is_on(cell::Part::table_top).publish(true);
  cell::Machine machine{signals, {}};
  cell::SwitchedAxis lift{machine, cell::dimensions::table_lift};
  lift.find_itself(false);
  EXPECT_THROW(lift.move_to(cell::Part::table_bottom), cell::Stall);
  signals.is_on(cell::Part::table_top).publish(false);
  EXPECT_TRUE(lift.is_at(cell::Part::table_bottom));
}

TEST(CellRestart, AStateFileOfTheFirstReleaseOpensWithItsBlanksAndItsCompensation) {
  const Scratch scratch;
  std::filesystem::copy(CHECKOUT "/tests/production_cell/version1", scratch.path(""));
  cell::Ledger ledger{scratch.path("cell.store")};
  std::vector<std::pair<cell::Part, cell::Magnetism>> restored;
  ledger.restore = [&](cell::Part magnet, cell::Magnetism magnetism) {
    restored.emplace_back(magnet, magnetism);
  };
  ledger.recover();
  EXPECT_THAT(restored,
              testing::ElementsAre(std::pair{cell::Part::arm1_magnet, cell::Magnetism::off}));
  EXPECT_EQ(ledger.table.blank().id, 1);
  EXPECT_EQ(ledger.feed.blank().id, 2);
  EXPECT_EQ(ledger.stock.blanks().size(), 3);
}

TEST(CellRestart, ALedgerThatDoesNotFitThePlantStopsItBeforeAnythingMoves) {
  Cell used{{}};
  used.run(3);
  Cell fresh{{}};
  EXPECT_THAT(alarm_of(cell::produce(used.plant, fresh.ledger, {})),
              HasSubstr("the ledger is new"));
  EXPECT_THAT(alarm_of(cell::produce(fresh.plant, used.ledger, {})),
              HasSubstr("the cell is as new"));
  EXPECT_EQ(fresh.plant.position(cell::Part::crane), 18);
}

}  // namespace
