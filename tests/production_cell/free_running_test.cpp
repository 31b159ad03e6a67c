// The free-running plant, and the controller on it, in simulated time.

#include "campaign.hpp"
#include "plant/clocked_plant.hpp"
#include "production.hpp"
#include "support/count.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using cell::Command;
using cell::Imperfections;
using cell::Part;

constexpr auto scan_time = 10ms;

// Works a clocked plant by hand, one scan at a time.
struct Bench {
  explicit Bench(const Imperfections& imperfections = {}, double time_scale = 1)
      : model{1, imperfections}, plant{model, time_scale} {}

  cell::Sensors scan(Command command) {
    cell::Actuators actuators;
    actuators.apply(command);
    plant.obey(actuators);
    troupe::sleep_for(scan_time);
    return plant.observe().sensors;
  }

  cell::BuiltinPlant model;
  cell::ClockedPlant plant;
};

TEST(ClockedPlant, MovesSmoothlyByItsOwnClockAtAnyTimeScale) {
  simulated(
      [] {
        Bench normal;
        EXPECT_NEAR(normal.scan(Command::robot_right).robot_angle, 1, 1e-9);
        Bench fast{{}, 2};
        EXPECT_NEAR(fast.scan(Command::robot_right).robot_angle, 2, 1e-9);
      },
      1);
}

TEST(ClockedPlant, RunsOnForAStepWhenItsControllerGoesQuietAndThenStops) {
  simulated(
      [] {
        Bench bench;
        bench.scan(Command::robot_right);
        troupe::sleep_for(1h);
        const cell::Reply reply = bench.plant.observe();
        EXPECT_NEAR(reply.sensors.robot_angle, 5, 1e-9);
        EXPECT_FALSE(bench.model.any_motor_running());
      },
      1);
}

TEST(ClockedPlant, StartsNothingOnOrdersThatGoByOldReadings) {
  simulated(
      [] {
        Bench bench;
        bench.scan(Command::robot_stop);
        troupe::sleep_for(1s);
        EXPECT_EQ(bench.scan(Command::robot_right).robot_angle, 0);
        EXPECT_GT(bench.scan(Command::robot_right).robot_angle, 0);
      },
      1);
}

TEST(ClockedPlant, BlamesAnAbsentControllerForNoBlankThatStandsStill) {
  simulated(
      [] {
        Bench bench;
        bench.scan(Command::blank_add);
        troupe::sleep_for(150s);
        EXPECT_THAT(bench.plant.observe().violations, testing::IsEmpty());
        EXPECT_EQ(bench.model.blanks_in_loop(), 1);
      },
      1);
}

TEST(ClockedPlant, DelaysItsCommandsAndItsSensorsByAScanOrTwoEach) {
  std::set<int> delays;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    troupe::testing::simulate({}, [&] {
      Bench bench{{.delay = 2, .seed = seed}};
      int scans = 0;
      while (bench.scan(Command::robot_right).robot_angle == 0) ++scans;
      delays.insert(scans);
    });
  }
  EXPECT_THAT(delays, testing::ElementsAre(2, 3, 4));
}

TEST(ClockedPlant, ItsSwitchesHaveAWidthAndBounce) {
  std::set<int> changes_seen;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    troupe::testing::simulate({}, [&] {
      Bench bench{{.bounce = 2, .seed = seed}};
      int changes = 0;
      bool was_on = true;
      for (int scan = 0; scan < 20; ++scan) {
        const bool is_on = bench.scan(Command::table_upward).table_bottom;
        EXPECT_TRUE(is_on || bench.model.position(Part::table_lift) > 1.9);
        changes += is_on != std::exchange(was_on, is_on) ? 1 : 0;
      }
      changes_seen.insert(changes);
    });
  }
  EXPECT_THAT(changes_seen, testing::ElementsAre(1, 3));
}

TEST(Imperfections, AMotorLosesAtMostOneStepInTwelveAndSomeDo) {
  int shortest_gap = 1000;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    cell::Wear wear{Imperfections::all(seed)};
    std::optional<int> last_lost;
    for (int step = 0; step < 200; ++step) {
      if (wear.stepwise_travel(Part::crane) != 0) continue;
      if (last_lost) shortest_gap = std::min(shortest_gap, step - *last_lost);
      last_lost = step;
    }
  }
  EXPECT_EQ(shortest_gap, 12);
}

TEST(Imperfections, AGaugeIsOffByUpToAQuarterOfAStepEitherWay) {
  cell::Distortion distortion{Imperfections::all()};
  std::set<double> readings;
  for (int i = 0; i < 1000; ++i) readings.insert(distortion.apply({}).robot_angle);
  EXPECT_NEAR(*readings.begin(), -1.24, 0.01);
  EXPECT_NEAR(*readings.rbegin(), 1.24, 0.01);
}

void expect_no_harm(const cell::Report& report, const cell::BuiltinPlant& model) {
  for (const cell::Violation& violation : report.violations) ADD_FAILURE() << violation.what;
  if (report.alarm) ADD_FAILURE() << alarm_text(*report.alarm);
  EXPECT_FALSE(model.any_motor_running());
}

TEST(FreeRunning, EveryImperfectionAtOnceCausesNoRetry) {
  for (int seed = 0; seed < count_from("TROUPE_PLANTS", 8) && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    const auto number = static_cast<std::uint64_t>(seed);
    cell::BuiltinPlant model{1 + (number % 2), Imperfections::all(number)};
    cell::ClockedPlant plant{model};
    cell::Ledger ledger;
    const cell::Report report =
        cell::produce(plant, ledger, {.blanks = 8, .presses = model.presses, .schedule = number});
    expect_no_harm(report, model);
    EXPECT_EQ(report.retries, 0);
    EXPECT_EQ(model.forged(), 8);
  }
}

// The robot stops at the edge of a press's zone at about these steps, and then turns on to another.
TEST(FreeRunning, AGaugeThatSticksAsItsAxisComesToRestEndsInASafeStop) {
  const cell::Rig rig{.presses = 2, .free_running = true, .imperfections = Imperfections::all()};
  for (std::int64_t step = 893; step < 898; ++step) {
    const cell::Trial trial = cell::try_faults({{Part::robot_gauge, step}}, rig, 2550);
    EXPECT_EQ(trial.ending, cell::Ending::safe_stop) << step << ": " << trial.detail;
  }
}

// Each of these catches its axis at rest, before a move of four or five steps or out of the blind.
TEST(FreeRunning, AMotorThatHaltsBeforeAShortMoveLeavesRoomForARetry) {
  const cell::Rig rig{.free_running = true, .imperfections = Imperfections::all()};
  const std::vector<std::pair<cell::Fault, std::uint64_t>> halts{
      {{Part::robot, 1090, 40}, 118}, {{Part::arm1, 990, 40}, 138}, {{Part::arm2, 980, 40}, 176}};
  for (const auto& [halt, seed] : halts) {
    const cell::Trial trial = cell::try_faults({halt}, rig, seed);
    EXPECT_EQ(trial.ending, cell::Ending::recovered) << seed << ": " << trial.detail;
  }
}

TEST(FreeRunning, AMotorThatHaltsHalfwayBetweenTwoReadingsIsRetried) {
  const cell::Rig rig{.presses = 2, .free_running = true, .imperfections = Imperfections::all()};
  const cell::Trial trial = cell::try_faults({{Part::robot, 920, 40}}, rig, 82);
  EXPECT_EQ(trial.ending, cell::Ending::recovered) << trial.detail;
}

// Holds the scan up now and then: before a reading, after it, or after its outputs.
class Hesitant final : public cell::FreeRunningPlant {
 public:
  Hesitant(cell::ClockedPlant& plant, std::uint64_t seed) : plant_{plant}, dice_{seed, 3} {}

  [[nodiscard]] std::chrono::nanoseconds step_length() const override {
    return plant_.step_length();
  }
  [[nodiscard]] cell::Reply observe() override {
    hesitate();
    cell::Reply reply = plant_.observe();
    hesitate();
    return reply;
  }
  void obey(const cell::Actuators& actuators) override {
    hesitate();
    plant_.obey(actuators);
  }
  void shut_down() noexcept override { plant_.shut_down(); }

 private:
  // Half of the pauses are too short for the scan to count as stalled, or only just long enough.
  void hesitate() {
    if (dice_.whole(1, 200) != 1) return;
    troupe::sleep_for(dice_.whole(0, 1) == 0 ? 1000ms : dice_.whole(10, 60) * 1ms);
  }

  cell::ClockedPlant& plant_;
  cell::Dice dice_;
};

TEST(FreeRunning, AControllerThatIsHeldUpAtAnyMomentCausesNoViolationAndCarriesOn) {
  for (int seed = 0; seed < count_from("TROUPE_PLANTS", 8) && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    const auto number = static_cast<std::uint64_t>(seed);
    cell::BuiltinPlant model{1 + (number % 2), Imperfections::all(number)};
    cell::ClockedPlant clocked{model};
    Hesitant plant{clocked, number};
    cell::Ledger ledger;
    troupe::set_log_level(troupe::LogLevel::off);
    const OnExit restore{[] { troupe::set_log_level(troupe::LogLevel::warning); }};
    const cell::Report report =
        cell::produce(plant, ledger, {.blanks = 6, .presses = model.presses, .schedule = number});
    expect_no_harm(report, model);
    EXPECT_GT(report.retries, 20);
    EXPECT_EQ(model.forged(), 6);
  }
}

TEST(FreeRunning, AHoldAtAnyStepCausesNoViolationAndNoRetry) {
  constexpr std::int64_t period = 17;
  cell::BuiltinPlant model{2, Imperfections::all(1)};
  cell::ClockedPlant plant{model};
  cell::Ledger ledger;
  cell::Order order{.blanks = 6, .presses = 2, .schedule = 1};
  order.oversee = [](const cell::Report& so_far) {
    return so_far.steps % period > 12 ? cell::Directive::hold : cell::Directive::go_on;
  };
  const cell::Report report = cell::produce(plant, ledger, order);
  expect_no_harm(report, model);
  EXPECT_EQ(report.retries, 0);
  EXPECT_EQ(model.forged(), 6);
}

TEST(FreeRunning, AStopAtAnyStepLeavesALedgerToCarryOnFrom) {
  cell::BuiltinPlant model{2, Imperfections::all(1)};
  cell::ClockedPlant plant{model};
  cell::Ledger ledger;
  for (int life = 0; life < 20 * count_from("TROUPE_PLANTS", 8) && !HasFailure(); ++life) {
    SCOPED_TRACE(life);
    const auto oversee = [&](const cell::Report& so_far) {
      return so_far.steps < 3 + (life % 47) ? cell::Directive::go_on : cell::Directive::stop;
    };
    expect_no_harm(cell::produce(plant, ledger, {.presses = 2, .schedule = 0, .oversee = oversee}),
                   model);
  }
  EXPECT_GT(model.forged(), 8);
}

TEST(FreeRunning, ARepairAfterASafeStopLetsProductionGoOn) {
  const std::vector<Part> parts = cell::parts_of_cell(1);
  for (int seed = 0; seed < count_from("TROUPE_PLANTS", 8); ++seed) {
    const auto number = static_cast<std::uint64_t>(seed);
    const cell::Fault fault{parts[(number * 7) % parts.size()], 900 + ((seed * 37) % 200)};
    SCOPED_TRACE(fault.text() + " under seed " + std::to_string(seed));
    cell::BuiltinPlant model{1, Imperfections::all(number)};
    model.faults.add(fault);
    cell::ClockedPlant plant{model};
    cell::Ledger ledger;
    cell::Report report = cell::produce(plant, ledger, {.blanks = 20, .schedule = number});
    // A magnet may have lost several blanks, and each is missed in its turn.
    for (int repairs = 0; report.alarm && repairs <= model.lost_by_magnets(); ++repairs) {
      EXPECT_THAT(report.violations, testing::IsEmpty());
      model.faults.repair();
      ledger.acknowledge_repair();
      report = cell::produce(plant, ledger, {.blanks = 6, .schedule = number});
    }
    expect_no_harm(report, model);
    EXPECT_EQ(report.forged, 6);
  }
}

}  // namespace
