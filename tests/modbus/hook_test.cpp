#include <functional>

#include "modbus/server.hpp"

namespace modbus_test {
namespace {

class HookedDriver : public Driver {
 public:
  using Driver::Driver;
  using Driver::fetch;
  using Driver::store;

  std::function<void()> hook = [] {};

 private:
  void on_connect() override { hook(); }
};

class ModbusHooks : public testing::Test {
 protected:
  Server server;
  Input<int> level{"level"};
  HookedDriver driver{server.options()};
};

TEST_F(ModbusHooks, FetchAndStoreMakeOneRequestEach) {
  server.set(input_register, 2, {25});
  EXPECT_EQ(driver.fetch({.table = input_register, .address = 2, .scale = 0.5}), 12.5);
  driver.store({holding_register, 3}, -2);
  driver.store({holding_register, 4, Format::uint32}, 65'538);
  driver.store({coil, 5}, 1);
  EXPECT_THAT(server.requests(),
              ElementsAre(Seen{4, 2, 1}, Seen{6, 3, 1}, Seen{16, 4, 2}, Seen{5, 5, 1}));
  EXPECT_THAT(server.get(holding_register, 3, 3), ElementsAre(0xfffe, 1, 2));
  EXPECT_THAT(server.get(coil, 5), ElementsAre(1));
}

TEST_F(ModbusHooks, FetchAndStoreCheckWhatTheyAreGiven) {
  EXPECT_THROW(static_cast<void>(driver.fetch({coil, 65'536})), UsageError);
  EXPECT_THROW(driver.store({input_register, 0}, 1), UsageError);
  EXPECT_THROW(driver.store({holding_register, 0}, 40'000), LinkError);
  EXPECT_THAT(server.requests(), IsEmpty());
}

TEST_F(ModbusHooks, OnConnectComesFirstOnEachConnection) {
  driver.hook = [&] { driver.store({holding_register, 9}, 1); };
  driver.bind(level, {input_register, 0});
  driver.read();
  server.remove(input_register, 0);
  EXPECT_THROW(driver.read(), LinkError);
  server.restore(input_register, 0);
  driver.read();
  const Seen greeting{6, 9, 1};
  const Seen reading{4, 0, 1};
  EXPECT_THAT(server.requests(), ElementsAre(greeting, reading, reading, greeting, reading));
}

TEST_F(ModbusHooks, OnConnectCanBindWhatItDiscovers) {
  server.set(input_register, 0, {2, 0, 77});
  driver.hook = [&] {
    driver.bind(level, {input_register, static_cast<int>(driver.fetch({input_register, 0}))});
  };
  driver.read();
  EXPECT_EQ(level.get(), 77);
}

TEST_F(ModbusHooks, WhatOnConnectThrowsPassesThroughAndClosesTheConnection) {
  struct WrongModel {
    double number;
  };
  server.set(input_register, 0, {42});
  driver.hook = [&] { throw WrongModel{driver.fetch({input_register, 0})}; };
  for (const int attempt : {1, 2}) {
    EXPECT_EQ(support::thrown_by<WrongModel>([&] { driver.read(); }).number, 42);
    EXPECT_EQ(server.connections(), attempt);
  }
}

TEST_F(ModbusHooks, AFailureThatOnConnectSwallowsStillFailsTheCall) {
  server.remove(coil, 0);
  driver.hook = [&] {
    EXPECT_THROW(driver.store({coil, 0}, 1), LinkError);
    EXPECT_THROW(driver.store({coil, 1}, 1), LinkError);
  };
  EXPECT_THAT(message_from<LinkError>([&] { driver.read(); }), HasSubstr("in on_connect failed"));
  EXPECT_EQ(server.connections(), 1);
}

}  // namespace
}  // namespace modbus_test
