#include "modbus/server.hpp"
#include "support/captured_log.hpp"

namespace modbus_test {
namespace {

class ModbusScan : public WithServer {
 protected:
  ModbusScan() {
    driver.bind(level, {input_register, 0});
    driver.bind(motor, {coil, 0});
    driver.bind(magnet, {coil, 1});
    driver.bind(clamp, {.table = holding_register, .address = 0, .scale = 0.5});
  }

  const troupe::ScanOptions never_stalls{.stall_limit = troupe::Duration::forever()};
  const support::CapturedLog log;
  Input<int> level{"level"};
  Output<bool> motor{"motor"};
  Output<bool> magnet{"magnet", false, OnFailure::keep_value};
  Output<double> clamp{"clamp", 0, OnFailure::keep_value};
};

TEST_F(ModbusScan, ARestartedControllerStopsTheMotorAndDropsNoLoad) {
  server.set(coil, 0, {1, 1});
  server.set(holding_register, 0, {25});
  const troupe::Scan scan{driver, never_stalls};
  EXPECT_TRUE(magnet.get());
  EXPECT_EQ(clamp.get(), 12.5);
  EXPECT_THAT(server.get(coil, 0, 2), ElementsAre(0, 1));
  EXPECT_THAT(server.get(holding_register, 0), ElementsAre(25));
}

TEST_F(ModbusScan, OnlyTheFirstReadAdopts) {
  server.set(coil, 1, {1});
  troupe::Scan scan{driver, never_stalls};
  static_cast<void>(server.requests());
  magnet.set(false);
  EXPECT_TRUE(scan.step());
  EXPECT_THAT(server.requests(), ElementsAre(Seen{4, 0, 1}, Seen{15, 0, 2}, Seen{6, 0, 1}));
  EXPECT_THAT(server.get(coil, 1), ElementsAre(0));
}

TEST_F(ModbusScan, AFirstReadThatFailsPartWayDropsNoLoad) {
  server.set(coil, 0, {1, 1});
  server.remove(input_register, 0);
  EXPECT_THROW(troupe::Scan(driver, never_stalls), LinkError);
  EXPECT_FALSE(magnet.get());
  EXPECT_THAT(server.get(coil, 0, 2), ElementsAre(1, 1));

  server.restore(input_register, 0);
  const troupe::Scan scan{driver, never_stalls};
  EXPECT_TRUE(magnet.get());
}

TEST_F(ModbusScan, AKeptOutputThatWasSetIsWrittenWithNoRead) {
  magnet.set(true);
  driver.write();
  EXPECT_THAT(server.get(coil, 1), ElementsAre(1));
  magnet.set(false);
  driver.read();
  driver.write();
  EXPECT_THAT(server.get(coil, 1), ElementsAre(0));
}

TEST_F(ModbusScan, AdoptsNothingThatCouldNotBeWrittenBack) {
  Output<double> force{"force", 0, OnFailure::keep_value};
  driver.bind(force, {holding_register, 8, Format::float32});
  server.set(holding_register, 8, {0x7fc0, 0});
  EXPECT_THAT(read_error(), HasSubstr("output \"force\""));
  EXPECT_EQ(force.get(), 0);
}

TEST_F(ModbusScan, AKeptOutputThatDoesNotFitCannotKeepTheMotorRunning) {
  troupe::Scan scan{driver, never_stalls};
  motor.set(true);
  clamp.set(10);
  EXPECT_TRUE(scan.step());
  clamp.set(1e6);
  EXPECT_FALSE(scan.step());
  EXPECT_THAT(server.get(coil, 0), ElementsAre(0));
  EXPECT_THAT(server.get(holding_register, 0), ElementsAre(20));
  EXPECT_EQ(clamp.get(), 10);
  EXPECT_THAT(log.lines(), testing::Contains(HasSubstr("output \"clamp\"")));
}

TEST_F(ModbusScan, ALostLinkMakesInputsStaleAndOutputsSafeForGood) {
  troupe::Scan scan{driver, never_stalls};
  motor.set(true);
  magnet.set(true);
  EXPECT_TRUE(scan.step());
  EXPECT_THAT(server.get(coil, 0, 2), ElementsAre(1, 1));

  server.kill();
  EXPECT_FALSE(scan.step());
  EXPECT_THROW(static_cast<void>(level.get()), troupe::SignalError);
  EXPECT_FALSE(motor.get());
  EXPECT_THROW(motor.set(true), troupe::SignalError);
  EXPECT_FALSE(scan.step());

  server.start();
  server.set(coil, 0, {1, 0});
  server.set(input_register, 0, {5});
  EXPECT_TRUE(scan.step());
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(level.get(), 5);
  EXPECT_THAT(server.get(coil, 0, 2), ElementsAre(0, 1));
  EXPECT_EQ(scan.failures(), 1U);
}

}  // namespace
}  // namespace modbus_test
