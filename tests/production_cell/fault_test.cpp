#include "campaign.hpp"
#include "plant/builtin_plant.hpp"
#include "production.hpp"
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

class Campaign : public testing::TestWithParam<std::size_t> {};

TEST_P(Campaign, ASampleHasNoFailures) {
  std::map<cell::Ending, int> endings;
  std::uint64_t schedule = 0;
  for (const auto& faults : cell::faults_of({.points = 2, .pairs = 60, .presses = GetParam()})) {
    const cell::Trial trial = cell::try_faults(faults, GetParam(), ++schedule);
    EXPECT_NE(trial.ending, cell::Ending::failed)
        << faults.front().text() << " " << faults.back().text() << ": " << trial.detail;
    ++endings[trial.ending];
  }
  EXPECT_GT(endings[cell::Ending::recovered], 20);
  EXPECT_GT(endings[cell::Ending::safe_stop], 50);
  EXPECT_EQ(endings[cell::Ending::degraded] > 0, GetParam() == 2);
}

INSTANTIATE_TEST_SUITE_P(Presses, Campaign, testing::Values(1, 2),
                         testing::PrintToStringParamName());

TEST(CellFaults, OnlyADriveWithItsOwnSwitchIsExcused) {
  const auto excused = [](const char* one, const char* other) {
    return cell::why_undetectable({cell::parse_fault(one, 1), cell::parse_fault(other, 1)})
        .has_value();
  };
  EXPECT_TRUE(excused("crane-motor@1+5", "crane-feed-sensor@1"));
  EXPECT_FALSE(excused("crane-motor@1", "crane-feed-sensor@1") ||
               excused("crane-motor@1+5", "feed-barrier@1") ||
               excused("robot-motor@1+5", "robot-sensor@1") ||
               excused("press-top-sensor@1", "press-middle-sensor@1"));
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

TEST(CellFaults, TheRobotAndAPressStallingTogetherResolveToTheirCombinationAndAreRetried) {
  std::set<std::string> seen;
  for (int step = 900; step < 1073; step += 6) {
    const std::string when = "@" + std::to_string(step) + "+40";
    Cell both{{"robot-motor" + when, "press-motor" + when}};
    EXPECT_EQ(alarm_of(both.run(8)), "");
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
      const cell::Report report = line.run(100, line.plant.faults.step() + 2 + life % 37);
      ASSERT_EQ(alarm_of(report), "") << "in life " << life;
      forged += report.forged;
    }
    EXPECT_GT(forged, 20);
    EXPECT_EQ(line.plant.blanks_in_loop(), 5);
  }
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
