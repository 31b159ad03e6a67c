#include <deque>

#include "modbus/server.hpp"

namespace modbus_test {
namespace {

class ModbusMerging : public WithServer {
 protected:
  void add_input(const Point& point) { driver.bind(inputs.emplace_back("input"), point); }
  void add_output(const Point& point, int value) {
    driver.bind(outputs.emplace_back("output", value), point);
  }

  std::deque<Input<int>> inputs;
  std::deque<Output<int>> outputs;
};

TEST_F(ModbusMerging, JoinsWhatTouchesOrOverlapsButBridgesNoGap) {
  add_input({input_register, 15});
  add_input({input_register, 11, Format::int32});
  add_input({input_register, 10});
  add_input({input_register, 11});
  add_input({input_register, 13});
  add_input({holding_register, 14});
  driver.read();
  EXPECT_THAT(server.requests(), ElementsAre(Seen{3, 14, 1}, Seen{4, 10, 4}, Seen{4, 15, 1}));
}

TEST_F(ModbusMerging, KeepsUnitsApart) {
  int address = 0;
  for (const int unit : {0, 1, 2, 255}) {
    server.set(input_register, address, {unit + 100}, unit);
    add_input({.table = input_register, .address = address, .unit = unit});
    add_output({.table = holding_register, .address = 0, .unit = unit}, unit + 200);
    ++address;
  }
  driver.read();
  EXPECT_THAT(server.requests(), ElementsAre(Seen{4, 0, 1, 0}, Seen{4, 1, 1, 1}, Seen{4, 2, 1, 2},
                                             Seen{4, 3, 1, 255}));
  EXPECT_EQ(inputs[2].get(), 102);
  driver.write();
  for (const int unit : {0, 1, 2, 255})
    EXPECT_THAT(server.get(holding_register, 0, 1, unit), ElementsAre(unit + 200));
}

TEST_F(ModbusMerging, APointWithNoUnitHasTheDrivers) {
  Driver second{{.port = server.port(), .unit = 2, .timeout = 10min}};
  second.bind(inputs.emplace_back("input"), {coil, 0});
  second.read();
  EXPECT_THAT(server.requests(), ElementsAre(Seen{1, 0, 1, 2}));
}

TEST_F(ModbusMerging, ReadsAsMuchAsTheProtocolAllowsAndNoMore) {
  std::vector<int> values;
  for (int address = 0; address < 2001; ++address) {
    add_input({discrete_input, address});
    values.push_back(address % 3 == 2 ? 1 : 0);
  }
  server.set(discrete_input, 0, values);
  for (int address = 0; address < 126; ++address) {
    add_input({input_register, address});
    values.push_back(address + 1000);
  }
  server.set(input_register, 0, {values.begin() + 2001, values.end()});
  driver.read();
  EXPECT_THAT(server.requests(),
              ElementsAre(Seen{2, 0, 2000}, Seen{2, 2000, 1}, Seen{4, 0, 125}, Seen{4, 125, 1}));
  for (std::size_t i = 0; i < values.size(); ++i) ASSERT_EQ(inputs[i].get(), values[i]) << i;
}

TEST_F(ModbusMerging, WritesAsMuchAsTheProtocolAllowsAndNoMore) {
  std::vector<int> bits;
  for (int address = 0; address < 1969; ++address)
    add_output({coil, address}, bits.emplace_back(address % 3 == 0 ? 1 : 0));
  std::vector<int> words;
  for (int address = 0; address < 124; ++address)
    add_output({holding_register, address}, words.emplace_back(address + 1000));
  driver.write();
  EXPECT_THAT(server.requests(),
              ElementsAre(Seen{15, 0, 1968}, Seen{5, 1968, 1}, Seen{16, 0, 123}, Seen{6, 123, 1}));
  EXPECT_EQ(server.get(coil, 0, 1969), bits);
  EXPECT_EQ(server.get(holding_register, 0, 124), words);
}

TEST_F(ModbusMerging, NeverSplitsA32BitValue) {
  for (int address = 0; address < 126; address += 2) {
    add_input({input_register, address, Format::int32});
    add_output({holding_register, address, Format::int32}, 0);
  }
  driver.read();
  driver.write();
  EXPECT_THAT(server.requests(),
              ElementsAre(Seen{4, 0, 124}, Seen{4, 124, 2}, Seen{16, 0, 122}, Seen{16, 122, 4}));
}

TEST_F(ModbusMerging, WritesEveryOutputEachTimeAndNothingBetweenThem) {
  add_output({holding_register, 0}, 5);
  add_output({holding_register, 2}, 6);
  driver.write();
  server.set(holding_register, 0, {9, 9, 9});
  driver.write();
  EXPECT_THAT(server.get(holding_register, 0, 3), ElementsAre(5, 9, 6));
  EXPECT_EQ(server.connections(), 1);
}

TEST_F(ModbusMerging, ASignalBoundAfterAReadJoinsTheNext) {
  add_input({coil, 0});
  driver.read();
  add_input({coil, 1});
  driver.read();
  EXPECT_THAT(server.requests(), ElementsAre(Seen{1, 0, 1}, Seen{1, 0, 2}));
}

TEST_F(ModbusMerging, ASteadyReadAndWriteAllocateNothing) {
  const auto result =
      support::run_program({PROGRAMS "/modbus_allocations", std::to_string(server.port())});
  EXPECT_EQ(result.status, 0) << result.err;
  EXPECT_EQ(result.out, "0 allocations\n");
}

}  // namespace
}  // namespace modbus_test
