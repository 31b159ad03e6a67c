// The free-running plant in a process of its own, behind Modbus. A busy machine only adds pauses to
// those that the tests make.

#include <random>
#include <thread>

#include "served_plant.hpp"
#include "support/count.hpp"
#include "support/scratch.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::ContainsRegex;
using testing::HasSubstr;

// Lets the plant's own clock run on.
void let_pass(const Onlooker& onlooker, std::size_t steps) {
  const std::uint16_t first = onlooker.steps();
  while (static_cast<std::uint16_t>(onlooker.steps() - first) < steps)
    std::this_thread::sleep_for(2ms);
}

// Returns false if there is none for a minute by the plant's clock.
[[nodiscard]] bool await_motion(const Onlooker& onlooker) {
  const std::uint16_t first = onlooker.steps();
  while (!onlooker.any_motor_is_on()) {
    if (static_cast<std::uint16_t>(onlooker.steps() - first) > 1200) return false;
    std::this_thread::sleep_for(2ms);
  }
  return true;
}

TEST(RealTime, AnIndependentClientSeesThePlantMoveUnaskedAndFindsTheSecondMap) {
  const Served plant{{"--free-running", "--silence", "3600", "--time-scale", "0.5"}};
  EXPECT_THAT(mbpoll(plant, "3", 0, {"-c", "16"}).out,
              ContainsRegex(R"(\[0\]:\s+2\s.*\[7\]:\s+3958\s.*\[12\]:\s+1\s+\[13\]:\s+34464\s)"));
  EXPECT_EQ(mbpoll(plant, "0", 9, {"1"}).status, 0);  // Arm 2 goes in.
  let_pass(Onlooker{plant}, 11);
  EXPECT_THAT(mbpoll(plant, "3", 8, {}).out, ContainsRegex(R"(\[8\]:\s+0\s)"));
}

TEST(RealTime, OptionsThatWouldLetThePlantRunAwayAreRefused) {
  Served plant{{"--free-running"}};
  for (const std::string option : {"--threads", "--schedule"}) {
    const Process::Result result = run_program({cell_program, "--plant", plant.url, option, "2"});
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, HasSubstr(option));
  }
  EXPECT_EQ(plant.finish()["blanks_in_loop"], 0);
}

TEST(RealTime, PausingOrKillingTheControllerCausesNoViolation) {
  Served plant{{"--free-running", "--wear", "--noise", "--bounce", "--delay"}};
  const Onlooker onlooker{plant};
  const Scratch scratch;
  std::mt19937 random{1};
  for (int life = 0; life < count_from("TROUPE_KILLS", 50) / 10; ++life) {
    Process controller{{cell_program, "--plant", plant.url, "--state", scratch.path("cell.store"),
                        "--blanks", "1000000"}};
    ASSERT_TRUE(await_motion(onlooker)) << plant.finish();
    let_pass(onlooker, 10 + (random() % 20));
    controller.signal(SIGSTOP);
    let_pass(onlooker, 20);
    EXPECT_FALSE(onlooker.any_motor_is_on());
    controller.signal(SIGCONT);
    ASSERT_TRUE(await_motion(onlooker)) << plant.finish();
    let_pass(onlooker, 10 + (random() % 20));
    controller.signal(SIGKILL);
    const Process::Result result = controller.finish();
    ASSERT_EQ(result.status, -SIGKILL) << result.out;
    EXPECT_THAT(result.err, HasSubstr("has stalled"));
    let_pass(onlooker, 4);
    EXPECT_FALSE(onlooker.any_motor_is_on());
  }
  const nlohmann::json truth = plant.finish();
  EXPECT_EQ(truth["violations"], 0) << truth;
  EXPECT_GT(truth["blanks_in_loop"], 0);
}

TEST(RealTime, OneCommandRunsBothProcessesAndReportsWhatThePlantSaw) {
  const Process::Result result =
      run_program({"env", std::string{"TROUPE_PROGRAMS="} + PROGRAMS,
                   std::string{CHECKOUT} + "/examples/modbus/run", "--blanks", "1", "--json"});
  EXPECT_EQ(result.status, 0) << result.out << result.err;
  EXPECT_THAT(result.out, ContainsRegex("\"forged\":1,.*\nforged +1\n.*\nviolations +0\n"));
}

}  // namespace
