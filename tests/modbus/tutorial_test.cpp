#include "modbus/server.hpp"

namespace modbus_test {
namespace {

support::Process::Result run_tutorial(int port) {
  return support::run_program(
      {PROGRAMS "/example_04_axis", "127.0.0.1", std::to_string(port), "20000"});
}

TEST(ModbusTutorial, MovesTheAxisToItsSwitchAndStops) {
  REQUIRE_FIBERS();
  Server server;
  server.tell("axis", {1});
  const auto result = run_tutorial(server.port());
  EXPECT_EQ(result.status, 0) << result.err;
  EXPECT_EQ(result.out, "arrived\n");
  EXPECT_THAT(server.get(input_register, 0), ElementsAre(testing::Ge(40)));
  EXPECT_THAT(server.get(coil, 0), ElementsAre(0));
}

TEST(ModbusTutorial, ReportsADeadSwitchAndStops) {
  REQUIRE_FIBERS();
  Server server;
  server.tell("axis", {0});
  const auto result = run_tutorial(server.port());
  EXPECT_EQ(result.status, 1) << result.err;
  EXPECT_THAT(result.out, HasSubstr("the switch is dead"));
  EXPECT_THAT(server.get(input_register, 0), ElementsAre(testing::Ge(60)));
  EXPECT_THAT(server.get(coil, 0), ElementsAre(0));
}

TEST(ModbusTutorial, SaysSoIfThereIsNoDevice) {
  REQUIRE_FIBERS();
  const ReservedPort nobody;
  const auto result = run_tutorial(nobody.number());
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.err, HasSubstr("cannot connect"));
}

}  // namespace
}  // namespace modbus_test
