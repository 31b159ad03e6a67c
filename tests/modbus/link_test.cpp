#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>

#include <csignal>
#include <deque>
#include <filesystem>
#include <thread>

#include "modbus/server.hpp"
#include "support/loopback.hpp"

namespace modbus_test {
namespace {

class ModbusLink : public WithServer {
 protected:
  Input<int> level{"level"};
};

std::string error_from_read(Driver& driver) {
  return message_from<LinkError>([&] { driver.read(); });
}

// On a busy machine even a healthy server can miss a short timeout. No other error is excused.
void read_patiently(Driver& driver) {
  for (;;) {
    try {
      driver.read();
      return;
    } catch (const LinkError& error) {
      if (std::string_view{error.what()}.find(" within ") == std::string_view::npos) throw;
    }
  }
}

std::ptrdiff_t open_descriptors() {
  return std::distance(std::filesystem::directory_iterator{"/proc/self/fd"}, {});
}

// Keeps interrupting the system calls of the thread that made it.
class SignalStorm {
 public:
  SignalStorm() {
    struct sigaction action = {};
    action.sa_handler = [](int /*number*/) {};
    sigaction(SIGUSR1, &action, nullptr);
    sender_ = std::jthread{[target = pthread_self()](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        pthread_kill(target, SIGUSR1);
        std::this_thread::sleep_for(100us);
      }
    }};
  }

 private:
  std::jthread sender_;
};

TEST_F(ModbusLink, ALateReplyIsNotTakenForTheNext) {
  Driver hasty{server.options(200ms)};
  hasty.bind(level, {input_register, 0});
  server.set(input_register, 0, {1});
  server.tell("hold");
  EXPECT_THAT(error_from_read(hasty), HasSubstr("no reply within"));
  server.tell("release");
  for (const int value : {2, 3}) {
    server.set(input_register, 0, {value});
    read_patiently(hasty);
    EXPECT_EQ(level.get(), value);
  }
  EXPECT_GE(server.connections(), 2);
}

TEST_F(ModbusLink, ARepeatedReplyIsAnErrorAndNotAReading) {
  driver.bind(level, {input_register, 0});
  server.tell("repeat");
  driver.read();
  server.set(input_register, 0, {2});
  EXPECT_THAT(read_error(), HasSubstr("was not to that request"));
  driver.read();
  EXPECT_EQ(level.get(), 2);
}

TEST_F(ModbusLink, ASilentServerTimesOutAndTheSignalIsNamed) {
  Output<bool> lamp{"lamp"};
  Driver hasty{server.options(50ms)};
  hasty.bind(lamp, {coil, 3});
  server.tell("hold");
  EXPECT_THAT(message_from<LinkError>([&] { hasty.write(); }),
              HasSubstr("cannot write output \"lamp\" at coil 3 of unit 1: no reply within 50"));
}

TEST_F(ModbusLink, TheTimeoutCoversTheWholeReply) {
  std::deque<Input<int>> inputs;
  Driver hasty{server.options(500ms)};
  for (int address = 0; address < 125; ++address)
    hasty.bind(inputs.emplace_back("input"), {input_register, address});
  server.tell("drip");
  EXPECT_THAT(error_from_read(hasty), AllOf(HasSubstr("121 more"), HasSubstr("no reply within")));
}

TEST_F(ModbusLink, ARestartedServerIsFoundAgain) {
  driver.bind(level, {input_register, 0});
  driver.read();
  server.kill();
  EXPECT_THAT(read_error(), HasSubstr("cannot read input \"level\""));
  EXPECT_THAT(read_error(), HasSubstr("cannot connect: Connection refused"));
  server.start();
  server.set(input_register, 0, {5});
  driver.read();
  EXPECT_EQ(level.get(), 5);
}

TEST_F(ModbusLink, EachFailureCostsOneConnectionAndLeaksNone) {
  driver.bind(level, {input_register, 0});
  server.remove(input_register, 0);
  const std::ptrdiff_t before = open_descriptors();
  for (int i = 0; i < 5; ++i) EXPECT_THROW(driver.read(), LinkError);
  EXPECT_EQ(server.connections(), 5);
  {
    const ReservedPort nobody;
    Driver refused{{.port = nobody.number()}};
    EXPECT_THROW(refused.read(), LinkError);
    Driver connected{server.options()};
    connected.read();
  }
  EXPECT_EQ(open_descriptors(), before);
}

TEST_F(ModbusLink, SignalsDoNotBreakAnExchange) {
  driver.bind(level, {input_register, 0});
  server.set(input_register, 0, {5});
  const SignalStorm storm;
  for (int i = 0; i < 200; ++i) driver.read();
  EXPECT_EQ(level.get(), 5);
}

TEST_F(ModbusLink, TakesAHostNameAndATimeoutOfForever) {
  Driver named{
      {.host = "localhost", .port = server.port(), .timeout = troupe::Duration::forever()}};
  named.bind(level, {input_register, 0});
  server.set(input_register, 0, {5});
  named.read();
  EXPECT_EQ(level.get(), 5);
}

TEST(ModbusConnect, WaitsOutItsTimeoutThroughSignals) {
  // Once its queue is full, a listener ignores whoever else calls.
  const ReservedPort port;
  ASSERT_EQ(listen(port.socket(), 0), 0);
  const support::Loopback filler{static_cast<std::uint16_t>(port.number())};
  pollfd queued{port.socket(), POLLIN, 0};
  ASSERT_EQ(poll(&queued, 1, -1), 1);
  Driver driver{{.port = port.number(), .timeout = 100ms}};
  const SignalStorm storm;
  const auto start = std::chrono::steady_clock::now();
  EXPECT_THAT(error_from_read(driver), HasSubstr("cannot connect: no answer within 100"));
  EXPECT_GE(std::chrono::steady_clock::now() - start, 100ms);
}

TEST(ModbusConnect, AnUnknownHostIsNotCalledARefusal) {
  // This is too long to be put in a query, so no name server is asked.
  Driver driver{{.host = std::string(300, 'x')}};
  EXPECT_THAT(error_from_read(driver), HasSubstr("the host was not found"));
}

}  // namespace
}  // namespace modbus_test
