#include <cmath>

#include "modbus/server.hpp"

namespace modbus_test {
namespace {

struct BadPoint {
  Point point;
  std::string complaint;
};

template <class Signal>
std::string bind_error(Driver& driver, Signal& signal, const Point& point) {
  return message_from<UsageError>([&] { driver.bind(signal, point); });
}

TEST(ModbusBind, RefusesAPointThatMakesNoSense) {
  const std::vector<BadPoint> cases = {
      {{coil, -1}, "the address is -1, but must be from 0 to 65535"},
      {{holding_register, 65'536}, "the address is 65536"},
      {{holding_register, 65'535, Format::float32}, "takes two registers"},
      {{.table = holding_register, .address = 0, .scale = 0}, "the scale must be"},
      {{.table = holding_register, .address = 0, .scale = HUGE_VAL}, "the scale must be"},
      {{.table = holding_register, .address = 0, .scale = std::nan("")}, "the scale must be"},
      {{.table = holding_register, .address = 0, .offset = std::nan("")}, "the offset must be"},
      {{.table = holding_register, .address = 0, .bit = 16}, "bit"},
      {{.table = holding_register, .address = 0, .bit = -1}, "bit"},
      {{.table = holding_register, .address = 0, .format = Format::int32, .bit = 0}, "bit"},
      {{.table = coil, .address = 0, .unit = 248}, "the unit is 248"},
      {{.table = coil, .address = 0, .unit = -1}, "the unit is -1"},
      {{coil, 0, Format::uint16}, "takes no format"},
      {{.table = coil, .address = 0, .word_order = WordOrder::low_first}, "takes no word order"},
      {{.table = coil, .address = 0, .scale = 2}, "takes no scale"},
      {{.table = coil, .address = 0, .offset = 1}, "takes no offset"},
      {{.table = coil, .address = 0, .bit = 0}, "takes no bit"},
  };
  Input<int> level{"level"};
  Output<int> speed{"speed"};
  Driver driver{{}};
  for (const auto& [point, complaint] : cases) {
    EXPECT_THAT(bind_error(driver, level, point),
                AllOf(HasSubstr("cannot bind input \"level\""), HasSubstr(complaint)));
    EXPECT_THAT(bind_error(driver, speed, point),
                AllOf(HasSubstr("cannot bind output \"speed\""), HasSubstr(complaint)));
  }
}

TEST(ModbusBind, RefusesAnOutputThatCannotBeWritten) {
  const std::vector<BadPoint> cases = {
      {{discrete_input, 0}, "discrete inputs are read-only; use a coil or a holding register"},
      {{input_register, 0}, "input registers are read-only"},
      {{.table = holding_register, .address = 0, .bit = 3}, "cannot be written alone"},
      {{holding_register, 0, Format::uint16}, "its safe value -1 does not fit uint16"},
      {{coil, 0}, "its safe value -1 does not fit a coil"},
  };
  Output<int> speed{"speed", -1};
  Driver driver{{}};
  for (const auto& [point, complaint] : cases) {
    EXPECT_THAT(bind_error(driver, speed, point),
                AllOf(HasSubstr("\"speed\""), HasSubstr(complaint)));
  }
  EXPECT_NO_THROW(driver.bind(speed, {holding_register, 0}));
}

TEST(ModbusBind, RefusesOutputsThatOverlap) {
  Output<int> target{"target"};
  Output<int> speed{"speed"};
  Driver driver{{}};
  driver.bind(target, {holding_register, 4, Format::int32});
  for (const Point& point : {Point{holding_register, 5}, Point{holding_register, 3, Format::int32},
                             Point{.table = holding_register, .address = 4, .unit = 1}}) {
    EXPECT_THAT(bind_error(driver, speed, point),
                HasSubstr("\"speed\": it overlaps output \"target\" at holding registers 4 to 5"));
  }
}

TEST(ModbusBind, RefusesASignalTheSecondTime) {
  Input<bool> door{"door"};
  Output<bool> lamp{"lamp"};
  Driver driver{{}};
  driver.bind(door, {coil, 0});
  driver.bind(lamp, {coil, 1});
  EXPECT_THAT(bind_error(driver, door, {coil, 2}), HasSubstr("\"door\": it is already bound"));
  EXPECT_THAT(bind_error(driver, lamp, {coil, 2}), HasSubstr("\"lamp\": it is already bound"));
}

TEST(ModbusOptions, BadOnesAreRefused) {
  const auto error = [](const troupe::modbus::Options& options) {
    return message_from<UsageError>([&] { const Driver driver{options}; });
  };
  EXPECT_THAT(error({.host = ""}), HasSubstr("the host must be"));
  EXPECT_THAT(error({.port = 0}), HasSubstr("the port is 0"));
  EXPECT_THAT(error({.port = 65'536}), HasSubstr("the port is 65536"));
  EXPECT_THAT(error({.unit = 250}), HasSubstr("the unit is 250"));
  EXPECT_THAT(error({.timeout = 0s}), HasSubstr("the timeout must be"));
}

class ModbusBadMap : public WithServer {
 protected:
  [[nodiscard]] std::string scan_error() {
    return message_from<LinkError>(
        [&] { const troupe::Scan scan{driver, {.stall_limit = troupe::Duration::forever()}}; });
  }

  Input<int> level{"level"};
  Input<int> flow{"flow"};
  Output<int> speed{"speed", 7};
  Output<int> torque{"torque", 8};
};

TEST_F(ModbusBadMap, AScanNamesTheOneInputThatTheDeviceLacks) {
  driver.bind(level, {input_register, 4});
  driver.bind(flow, {input_register, 5});
  server.remove(input_register, 5);
  EXPECT_THAT(scan_error(), AllOf(HasSubstr("input \"flow\" at input register 5 of unit 1"),
                                  HasSubstr("Illegal data address"), Not(HasSubstr("level"))));
}

TEST_F(ModbusBadMap, AScanNamesTheOneOutputThatTheDeviceLacks) {
  driver.bind(speed, {holding_register, 4});
  driver.bind(torque, {holding_register, 5});
  server.remove(holding_register, 4);
  EXPECT_THAT(scan_error(), AllOf(HasSubstr("output \"speed\" at holding register 4 of unit 1"),
                                  Not(HasSubstr("torque"))));
}

TEST_F(ModbusBadMap, ARefusedOutputDoesNotKeepTheOthersFromTheDevice) {
  Output<int> brake{"brake", 9};
  driver.bind(speed, {holding_register, 4});
  driver.bind(torque, {holding_register, 5});
  driver.bind(brake, {holding_register, 7});
  server.remove(holding_register, 4);
  EXPECT_THAT(write_error(), HasSubstr("\"speed\""));
  EXPECT_THAT(server.get(holding_register, 4, 4), ElementsAre(0, 8, 0, 9));
}

TEST_F(ModbusBadMap, SaysSoIfOnlyTheMergedRequestIsRefused) {
  driver.bind(level, {input_register, 4});
  driver.bind(flow, {input_register, 5});
  server.tell("limit", {1});
  EXPECT_THAT(scan_error(), AllOf(HasSubstr("input \"level\", input \"flow\""),
                                  HasSubstr("takes each of them alone")));
}

TEST_F(ModbusBadMap, NamesTheSignalOfAUnitThatIsNotThere) {
  driver.bind(level, {input_register, 4});
  driver.bind(flow, {.table = input_register, .address = 5, .unit = 9});
  EXPECT_THAT(scan_error(), HasSubstr("input \"flow\" at input register 5 of unit 9"));
}

TEST_F(ModbusBadMap, ASignalCannotJoinADriverThatHasAScan) {
  troupe::Scan scan{driver, {.stall_limit = troupe::Duration::forever()}};
  EXPECT_THAT(bind_error(driver, level, {input_register, 0}),
              HasSubstr("\"level\" comes too late"));
  EXPECT_TRUE(scan.step());
  EXPECT_THAT(server.requests(), IsEmpty());
}

}  // namespace
}  // namespace modbus_test
