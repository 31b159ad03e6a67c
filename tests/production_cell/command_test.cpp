#include <gmock/gmock.h>

#include <csignal>
#include <iomanip>
#include <nlohmann/json.hpp>
#include <sstream>

#include "plant/builtin_plant.hpp"
#include "support/process.hpp"
#include "support/scratch.hpp"

namespace {

using support::Process;
using support::run_program;
using testing::EndsWith;
using testing::HasSubstr;

const std::string program = PROGRAMS "/production-cell";
const std::string safe_stop = "system_stop\nreact\nsystem_quit\n";

TEST(CellCommand, PrintsProgressAndASummary) {
  const Process::Result result = run_program({program, "--blanks", "12"});
  EXPECT_EQ(result.status, 0);
  EXPECT_THAT(result.out, HasSubstr("forged          12\n"));
  EXPECT_THAT(result.out, EndsWith("violations      0\n"));
  EXPECT_THAT(result.err, HasSubstr("forged 6 of 12\n"));
}

TEST(CellCommand, PrintsOneJsonObject) {
  const auto report = nlohmann::json::parse(run_program({program, "--blanks", "3", "--json"}).out);
  EXPECT_EQ(report.at("forged"), 3);
  EXPECT_GT(report.at("steps"), 300);
  EXPECT_EQ(report.at("violations"), 0);
}

TEST(CellCommand, RunsAnImperfectPlantThatDependsOnTheSeedAlone) {
  const auto steps = [](std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {program, "--blanks", "2", "--json"});
    return nlohmann::json::parse(run_program(arguments).out).at("steps").get<int>();
  };
  const int worn = steps({"--wear", "--noise"});
  EXPECT_GT(worn, steps({}));
  EXPECT_EQ(worn, steps({"--wear", "--noise"}));
  EXPECT_LT(steps({"--wear", "0.01"}), worn);
  EXPECT_NE(steps({"--free-running", "--wear", "--bounce", "--delay", "--seed", "1"}),
            steps({"--free-running", "--wear", "--bounce", "--delay", "--seed", "2"}));
}

TEST(CellCommand, RefusesBadOptions) {
  for (const char* option :
       {"--blanks=0", "--blanks=-1", "--blanks=many", "--plant=mars", "--threads=0",
        "--schedule=-1", "--reply-timeout=nan", "--wear=nan", "--wear=1", "--noise=-1",
        "--delay=1.5", "--bounce", "--time-scale=2", "--unknown"}) {
    const Process::Result result = run_program({program, option});
    EXPECT_EQ(result.status, 2) << option;
    EXPECT_THAT(result.err, HasSubstr(std::string{option}.substr(0, 6)));
  }
  EXPECT_EQ(run_program({program, "--help"}).status, 0);
}

TEST(CellCommand, APermanentFaultEndsWithAnAlarmAndStatusThreeAndATransientOneDoesNot) {
  const Process::Result stopped = run_program({program, "--fault", "Robot_Motor@300"});
  EXPECT_EQ(stopped.status, 3);
  EXPECT_THAT(stopped.out, HasSubstr("SAFE STOP       the robot is not seen to move as told; "
                                     "suspects: robot-motor, robot-sensor\n"));
  EXPECT_EQ(
      run_program({program, "--fault", "robot-motor@300+40", "--fault", "feed-jam@20+30"}).status,
      0);
}

TEST(CellCommand, RandomFaultsRepeatWithTheirSeed) {
  const auto run = [](const char* seed) {
    return run_program(
               {program, "--fault-rate", "0.01", "--seed", seed, "--schedule", "0", "--json"})
        .out;
  };
  EXPECT_EQ(run("1"), run("1"));
  EXPECT_NE(run("1"), run("2"));
}

TEST(CellCommand, RefusesBadFaultsAddressesAndFilesBeforeAnythingMoves) {
  const support::Scratch scratch;
  Process plant{{program, "plant", "--listen", "0"}};
  const std::string busy = plant.read_line().value_or("").substr(25);
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{"--fault", "robt-motor@5"}, "did you mean \"robot-motor\"?"},
      {{"--fault", "arm1@5"}, "arm1-motor, arm1-sensor, arm1-magnet"},
      {{"--fault", "press2-motor@5"}, "needs --presses 2"},
      {{"--fault", "robot-motor"}, "is not NAME@STEP"},
      {{"--fault", "robot-motor@5+x"}, "is not NAME@STEP"},
      {{"--fault", "feed-jam@1", "--plant", "stdio"}, "for the built-in plant"},
      {{"--wear", "--plant", "stdio"}, "for the built-in plant"},
      {{"--plant", "modbus://127.0.0.1:99999"}, "is not an address"},
      {{"--serve", busy}, "Address already in use"},
      {{"plant", "--listen", busy}, "Address already in use"},
      {{"--state", scratch.write("notes", "text")}, "is not a Troupe store"},
      {{"--trace", scratch.path("no/such")}, "cannot write it"}};
  for (auto [arguments, message] : cases) {
    arguments.insert(arguments.begin(), program);
    const Process::Result result = run_program(arguments);
    EXPECT_EQ(result.status, 2) << message;
    EXPECT_THAT(result.err, HasSubstr(message));
    EXPECT_EQ(result.out, "");
  }
  EXPECT_THAT(run_program({program, "--list-faults"}).out, HasSubstr("crane-magnet"));
}

TEST(CellCommand, WritesATraceThatKeepsTheProtocolAndAReport) {
  const support::Scratch scratch;
  EXPECT_EQ(run_program({program, "--fault", "hoist-motor@400", "--trace", scratch.path("t"),
                         "--report", scratch.path("r")})
                .status,
            3);
  EXPECT_THAT(run_program({PROGRAMS "/troupe", "check", scratch.path("t")}).out,
              EndsWith("keep the protocol.\n"));
  EXPECT_THAT(support::read_file(scratch.path("r")), HasSubstr("stop safely"));
}

// Plays an outside plant to the real program.
class StdioTest : public testing::Test {
 protected:
  // Returns the reply that the next step deserves, or nothing if the controller has quit.
  std::optional<std::vector<std::string>> next_reply() {
    told.add_blank = false;
    while (const std::optional<std::string> line = controller.read_line()) {
      if (*line == "get_status") {
        EXPECT_EQ(controller.read_line(), "react");
        return format(plant.step(told));
      }
      if (*line == "system_stop") {
        EXPECT_EQ(controller.read_line(), "react");
        EXPECT_EQ(controller.read_line(), "system_quit");
        return std::nullopt;
      }
      const std::optional<cell::Command> command = cell::command_named(*line);
      if (!command) throw std::runtime_error{"unknown command: " + *line};
      told.apply(*command);
    }
    ADD_FAILURE() << "the controller left without system_quit";
    return std::nullopt;
  }

  void send(const std::vector<std::string>& lines, const std::string& ending = "\n") const {
    std::string text;
    for (const std::string& line : lines) text += line + ending;
    controller.write(text);
  }

  // Serves some steps, and returns the next reply unsent.
  std::vector<std::string> mid_run() {
    const std::vector<std::string> nothing;
    for (int i = 0; i < 10; ++i) send(next_reply().value_or(nothing));
    return next_reply().value_or(nothing);
  }

  void expect_safe_stop(int status, const std::string& message) {
    const Process::Result result = controller.finish();
    EXPECT_EQ(result.status, status);
    EXPECT_EQ(result.out, safe_stop);
    EXPECT_THAT(result.err, HasSubstr(message));
  }

  cell::BuiltinPlant plant;
  cell::Actuators told;
  Process controller{{program, "--plant", "stdio", "--blanks", "7", "--reply-timeout", "2"}};

 private:
  static std::vector<std::string> format(const cell::Reply& reply) {
    EXPECT_TRUE(reply.violations.empty());
    std::vector<std::string> lines;
    const auto add = [&](auto... values) {
      (lines.push_back((std::ostringstream{} << std::setprecision(4) << values << ' ').str()), ...);
    };
    const cell::Sensors& s = reply.sensors;
    add(s.press_bottom, s.press_middle, s.press_top, s.arm1, s.arm2, s.robot_angle, s.table_bottom,
        s.table_top, s.table_angle, s.crane_at_deposit, s.crane_at_feed, s.crane_depth,
        s.feed_barrier, s.deposit_barrier);
    lines.emplace_back("{0}");
    return lines;
  }
};

TEST_F(StdioTest, DrivesAnOutsidePlantWithEitherLineEnding) {
  int steps = 0;
  while (const auto reply = next_reply()) send(*reply, ++steps % 2 == 0 ? "\n" : "\r\n");
  const Process::Result result = controller.finish();
  EXPECT_EQ(result.status, 0);
  EXPECT_EQ(result.out, "");
  EXPECT_THAT(result.err, HasSubstr("steps           " + std::to_string(steps)));
  EXPECT_EQ(plant.forged(), 7);
}

TEST_F(StdioTest, NoticesFaultsFromTheSensorsAlone) {
  plant.faults.add({cell::Part::press_top, 1});
  while (const auto reply = next_reply()) send(*reply);
  const Process::Result result = controller.finish();
  EXPECT_EQ(result.status, 3);
  EXPECT_THAT(result.err, HasSubstr("press-top-sensor"));
  EXPECT_FALSE(plant.any_motor_running());
}

TEST_F(StdioTest, AnErrorFromThePlantIsAViolation) {
  auto reply = mid_run();
  reply.back() = "{4 7}";
  send(reply);
  expect_safe_stop(1, "arm 1 hit the press (error 7)");
}

TEST_F(StdioTest, AShortReplyStopsTheMotors) {
  auto reply = mid_run();
  reply.pop_back();
  send(reply);
  expect_safe_stop(2, "step 11, the plant fell silent after 14 of 15 lines");
}

TEST_F(StdioTest, AClosedReplyStopsTheMotors) {
  mid_run();
  controller.write("0 \n1");
  controller.close_input();
  expect_safe_stop(2,
                   "stdin:152:1: in the reply to step 11, the plant closed the connection after 1");
}

TEST_F(StdioTest, APlantThatStopsReadingIsAnErrorAndNotASignal) {
  const auto reply = mid_run();
  controller.close_output();
  send(reply);
  EXPECT_EQ(controller.finish().status, 2);
}

TEST_F(StdioTest, CtrlCStopsTheMotors) {
  send(mid_run());
  controller.signal(SIGINT);
  while (const auto reply = next_reply()) send(*reply);
  EXPECT_EQ(controller.finish().status, 130);
}

struct WildReading {
  std::size_t line;
  std::string text;
  std::string sensor;

  friend std::ostream& operator<<(std::ostream& out, const WildReading& wild) {
    return out << wild.sensor << " reads " << wild.text;
  }
};

class WildGauge : public StdioTest, public testing::WithParamInterface<WildReading> {};

TEST_P(WildGauge, IsASensorFault) {
  for (int step = 0; auto reply = next_reply(); ++step) {
    if (step >= 100) reply->at(GetParam().line - 1) = GetParam().text;
    send(*reply);
  }
  const Process::Result result = controller.finish();
  EXPECT_EQ(result.status, 3);
  EXPECT_THAT(result.err, HasSubstr("suspects: " + GetParam().sensor + "\n"));
  EXPECT_FALSE(plant.any_motor_running());
}

INSTANTIATE_TEST_SUITE_P(Stdio, WildGauge,
                         testing::Values(WildReading{4, "nan", "arm1-sensor"},
                                         WildReading{6, "400", "robot-sensor"},
                                         WildReading{12, "-inf", "hoist-sensor"}));

struct Garble {
  std::size_t line;
  std::string text;
  std::string message;

  friend std::ostream& operator<<(std::ostream& out, const Garble& garble) {
    return out << "line " << garble.line << ": " << garble.message;
  }
};

class GarbledReply : public StdioTest, public testing::WithParamInterface<Garble> {};

TEST_P(GarbledReply, StopsTheMotorsAndSaysWhatWasWrong) {
  auto reply = mid_run();
  reply.at(GetParam().line - 1) = GetParam().text;
  send(reply);
  expect_safe_stop(2, GetParam().message);
}

INSTANTIATE_TEST_SUITE_P(
    Stdio, GarbledReply,
    testing::Values(Garble{1, "2", "expected 0 or 1"}, Garble{2, "\x1b[2J", "?[2J"},
                    Garble{5, "0.5x", "expected a number"}, Garble{9, "", "expected a number"},
                    Garble{12, std::string(5000, '1'), "longer than 1024 bytes"},
                    Garble{15, "0", "expected errors"}, Garble{15, "{four}", "expected errors"},
                    Garble{15, "{}", "did not understand a command"}));

}  // namespace
