#include <cmath>
#include <deque>
#include <limits>

#include "modbus/server.hpp"

namespace modbus_test {
namespace {

using ModbusValues = WithServer;

enum class Gear : std::int8_t { reverse = -1, neutral, forward };

struct Sample {
  Point point;
  double value;
  std::vector<int> words;
};

std::vector<Sample> samples() {
  constexpr WordOrder low_first = WordOrder::low_first;
  return {
      {{holding_register, 0, Format::int16}, -32'768, {0x8000}},
      {{holding_register, 1, Format::int16}, 32'767, {0x7fff}},
      {{holding_register, 2, Format::uint16}, 65'535, {0xffff}},
      {{holding_register, 3, Format::int32}, -2, {0xffff, 0xfffe}},
      {{holding_register, 5, Format::int32, low_first}, 0x1234'5678, {0x5678, 0x1234}},
      {{holding_register, 7, Format::uint32}, 0xfedc'ba98, {0xfedc, 0xba98}},
      {{holding_register, 9, Format::uint32, low_first}, 0xfedc'ba98, {0xba98, 0xfedc}},
      {{holding_register, 11, Format::float32}, -1.5, {0xbfc0, 0}},
      {{holding_register, 13, Format::float32, low_first}, 1.00390625, {0x8000, 0x3f80}},
      {{.table = holding_register, .address = 15, .scale = 0.25, .offset = -40}, 21.5, {246}},
      {{.table = holding_register, .address = 16, .scale = -2}, 6, {0xfffd}},
      {{holding_register, 65'534, Format::uint32}, 0x1'0002, {1, 2}},
  };
}

TEST_F(ModbusValues, ReadsEachFormatWordOrderAndScale) {
  std::deque<Input<double>> inputs;
  for (const Sample& sample : samples()) {
    server.set(holding_register, sample.point.address, sample.words);
    driver.bind(inputs.emplace_back("input"), sample.point);
  }
  driver.read();
  for (std::size_t i = 0; i < inputs.size(); ++i) EXPECT_EQ(inputs[i].get(), samples()[i].value);
}

TEST_F(ModbusValues, WritesEachFormatWordOrderAndScale) {
  std::deque<Output<double>> outputs;
  for (const Sample& sample : samples()) {
    driver.bind(outputs.emplace_back("output"), sample.point);
    outputs.back().set(sample.value);
  }
  driver.write();
  for (const Sample& sample : samples()) {
    const int count = static_cast<int>(sample.words.size());
    EXPECT_EQ(server.get(holding_register, sample.point.address, count), sample.words);
  }
}

TEST_F(ModbusValues, KeepsTheFourTablesApart) {
  Input<bool> lamp{"lamp"};
  Input<bool> door{"door"};
  Input<Gear> gear{"gear"};
  Input<int> level{"level"};
  driver.bind(lamp, {coil, 7});
  driver.bind(door, {discrete_input, 7});
  driver.bind(gear, {holding_register, 7});
  driver.bind(level, {input_register, 7});
  server.set(discrete_input, 7, {1});
  server.set(holding_register, 7, {0xffff});
  server.set(input_register, 7, {12});
  driver.read();
  EXPECT_FALSE(lamp.get());
  EXPECT_TRUE(door.get());
  EXPECT_EQ(gear.get(), Gear::reverse);
  EXPECT_EQ(level.get(), 12);
}

TEST_F(ModbusValues, ReadsSingleBitsOfARegisterInOneRequest) {
  std::deque<Input<bool>> flags;
  for (const int bit : {0, 1, 15})
    driver.bind(flags.emplace_back("flag"), {.table = input_register, .address = 3, .bit = bit});
  server.set(input_register, 3, {0x8002});
  driver.read();
  EXPECT_FALSE(flags[0].get());
  EXPECT_TRUE(flags[1].get());
  EXPECT_TRUE(flags[2].get());
  EXPECT_THAT(server.requests(), ElementsAre(Seen{4, 3, 1}));
}

TEST_F(ModbusValues, RoundsToNearestBothWays) {
  Input<int> input{"input"};
  Output<double> up{"up", 0.29};
  Output<double> down{"down", -0.016};
  driver.bind(input, {.table = input_register, .address = 0, .scale = 0.1});
  driver.bind(up, {.table = holding_register, .address = 0, .scale = 0.01});
  driver.bind(down, {.table = holding_register, .address = 1, .scale = 0.01});
  server.set(input_register, 0, {19});
  driver.read();
  driver.write();
  EXPECT_EQ(input.get(), 2);
  EXPECT_THAT(server.get(holding_register, 0, 2), ElementsAre(29, 0xfffe));
}

TEST_F(ModbusValues, OneCoilCanBeBothAnInputAndAnOutput) {
  Output<bool> command{"command"};
  Input<bool> echo{"echo"};
  driver.bind(command, {coil, 4});
  driver.bind(echo, {coil, 4});
  command.set(true);
  driver.write();
  driver.read();
  EXPECT_THAT(server.get(coil, 4), ElementsAre(1));
  EXPECT_TRUE(echo.get());
}

TEST_F(ModbusValues, SendsNothingIfOneOutputDoesNotFit) {
  Output<bool> lamp{"lamp"};
  Output<double> speed{"speed"};
  driver.bind(lamp, {coil, 0});
  driver.bind(speed, {holding_register, 9});
  speed.set(32'767.5);
  EXPECT_THAT(write_error(),
              HasSubstr("cannot write output \"speed\" at holding register 9 of unit "
                        "1: 32767.5 does not fit int16, which holds -32768 to 32767"));
  for (const double bad : {-32'769.0, std::nan(""), std::numeric_limits<double>::infinity()}) {
    speed.set(bad);
    EXPECT_THAT(write_error(), HasSubstr("output \"speed\""));
  }
  EXPECT_THAT(server.requests(), IsEmpty());
}

TEST_F(ModbusValues, AFloatOutputTakesNeitherNanNorTooMuch) {
  Output<double> flow{"flow"};
  driver.bind(flow, {holding_register, 0, Format::float32});
  for (const double bad : {1e39, std::nan("")}) {
    flow.set(bad);
    EXPECT_THAT(write_error(), AllOf(HasSubstr("\"flow\""), HasSubstr("does not fit float32")));
  }
}

TEST_F(ModbusValues, AReadingThatDoesNotFitChangesNoInput) {
  Input<int> level{"level"};
  Input<Gear> gear{"gear"};
  driver.bind(level, {input_register, 0});
  driver.bind(gear, {input_register, 1});
  server.set(input_register, 0, {5, 128});
  EXPECT_THAT(read_error(), AllOf(HasSubstr("input \"gear\""), HasSubstr("128 does not fit")));
  EXPECT_EQ(level.get(), 0);
}

TEST_F(ModbusValues, TheFirstNumberPastA64BitInputDoesNotFit) {
  Input<std::int64_t> total{"total"};
  driver.bind(total, {input_register, 0, Format::float32});
  server.set(input_register, 0, {0x5f00, 0});  // 2 to the 63rd.
  EXPECT_THAT(read_error(), HasSubstr("input \"total\""));
}

TEST_F(ModbusValues, NanIsAReadingOnlyForAFloatingPointInput) {
  Input<double> real{"real"};
  driver.bind(real, {input_register, 0, Format::float32});
  server.set(input_register, 0, {0x7fc0, 0});
  driver.read();
  EXPECT_TRUE(std::isnan(real.get()));
  Input<int> whole{"whole"};
  driver.bind(whole, {input_register, 0, Format::float32});
  EXPECT_THAT(read_error(), HasSubstr("input \"whole\""));
}

}  // namespace
}  // namespace modbus_test
