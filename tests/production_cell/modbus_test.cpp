#include <csignal>
#include <nlohmann/json.hpp>
#include <random>
#include <thread>
#include <troupe/store_contents.hpp>

#include "plant/modbus_plant.hpp"
#include "plant/modbus_server.hpp"
#include "production.hpp"
#include "served_plant.hpp"
#include "support/count.hpp"
#include "support/loopback.hpp"
#include "support/process.hpp"
#include "support/scratch.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using namespace std::string_literals;
using cell::Command;
using testing::ContainsRegex;
using testing::HasSubstr;

// On a busy machine even a healthy server can miss a short timeout. No other error is excused.
cell::LockstepModbusPlant connect_to(const cell::Address& address,
                                     std::chrono::milliseconds timeout) {
  for (;;) {
    try {
      return cell::LockstepModbusPlant{std::make_unique<cell::ModbusLink>(address, timeout)};
    } catch (const cell::LinkError& error) {
      if (std::string_view{error.what()}.find(" within ") == std::string_view::npos) throw;
    }
  }
}

cell::Actuators told(std::initializer_list<Command> commands) {
  cell::Actuators actuators;
  for (const Command command : commands) actuators.apply(command);
  return actuators;
}

// A server on a thread, which can be held.
class Threaded {
 public:
  Threaded(cell::BuiltinPlant& plant, std::uint16_t port, std::chrono::milliseconds silence = 1h)
      : server{plant, {"127.0.0.1", port}, silence} {
    resume();
  }
  void resume() {
    thread_ = std::jthread{[this](const std::stop_token& stop) {
      while (!stop.stop_requested()) server.poll();
    }};
  }
  void hold() { thread_ = {}; }

  cell::ModbusServer server;

 private:
  std::jthread thread_;
};

TEST(Modbus, AnIndependentClientCanFollowTheRegisterMap) {
  const Served plant{{"--silence", "3600"}};
  EXPECT_THAT(mbpoll(plant, "1", 0, {"-c", "4"}).out,
              ContainsRegex(R"(\[0\]:\s+0\s+\[1\]:\s+1\s+\[2\]:\s+0\s+\[3\]:\s+1)"));
  EXPECT_EQ(mbpoll(plant, "0", 4, {"1"}).status, 0);  // The robot turns right.
  for (const char* step : {"1", "2", "2", "9"}) EXPECT_EQ(mbpoll(plant, "4", 0, {step}).status, 0);
  EXPECT_THAT(mbpoll(plant, "3", 0, {"-c", "12"}).out,
              ContainsRegex(R"(\[0\]:\s+1\s.*\[3\]:\s+2\s.*\[7\]:\s+3958\s.*\[9\]:\s+10\s)"));
  EXPECT_THAT(mbpoll(plant, "3", 12, {}).err, HasSubstr("Illegal data address"));

  const cell::LockstepModbusPlant owner = connect_to(plant.address, 60s);
  EXPECT_THAT(mbpoll(plant, "0", 4, {"1"}).err, HasSubstr("busy"));
}

TEST(Modbus, TheControllerDrivesAServedPlantThroughItsFaults) {
  Served plant{{"--presses", "2", "--fault", "arm2-motor@300+40"}};
  const auto report = nlohmann::json::parse(
      support::run_program({cell_program, "--plant", plant.url, "--blanks", "4", "--json"}).out);
  EXPECT_EQ(report["forged"], 4);
  EXPECT_EQ(plant.finish()["violations"], 0);
}

TEST(Modbus, ASilentOrMalformedClientHoldsNobodyUp) {
  const Served plant;
  const Loopback silent{plant.address.port};
  silent.send("\0\1\0\0\0\6\1"s);
  const Loopback lying{plant.address.port};
  lying.send("\0\1\0\0\0\7\1\x10\0\0\0\2\4"s);
  EXPECT_EQ(lying.receive(), "\0\1\0\0\0\3\1\x90\3"s);
  lying.send("GET / HTTP/1.1\r\n");
  EXPECT_EQ(lying.receive(), "");
  cell::LockstepModbusPlant client = connect_to(plant.address, 60s);
  EXPECT_TRUE(client.step({}).sensors.press_middle);
  silent.send("\4\0\0\0\1"s);
  EXPECT_EQ(silent.receive(), "\0\1\0\0\0\5\1\4\2\0\1"s);
}

TEST(Modbus, ThePlantStopsItsMotorsWhenTheControllerFallsSilent) {
  cell::BuiltinPlant plant;
  Threaded served{plant, 0, 200ms};
  cell::LockstepModbusPlant client = connect_to(served.server.address(), 60s);
  while (!plant.any_motor_running()) {
    served.resume();
    static_cast<void>(client.step(told({Command::belt1_start})));
    served.hold();
  }
  while (plant.any_motor_running()) served.server.poll();
  EXPECT_GE(plant.faults.step(), 1);
}

enum class Mishap : std::uint8_t {
  none,
  lose_reply,  // The connection breaks instead, so that the client need not wait to learn it.
  apply_late,  // A write is acknowledged at once, but passed on only after the next request.
};

// Carries requests to a server, with whatever mishap `choose` picks for each.
class Relay {
 public:
  Relay(std::uint16_t target, std::function<Mishap(const std::string&)> choose)
      : target_{target}, choose_{std::move(choose)} {
    sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
    socklen_t size = sizeof address;
    auto* const generic = reinterpret_cast<sockaddr*>(&address);
    EXPECT_TRUE(bind(listener_, generic, size) == 0 && listen(listener_, 8) == 0 &&
                getsockname(listener_, generic, &size) == 0);
    port = ntohs(address.sin_port);
    thread_ = std::jthread{[this] { work(); }};
  }
  ~Relay() {
    shutdown(listener_, SHUT_RDWR);
    thread_.join();
    close(listener_);
  }
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;

  std::uint16_t port = 0;

 private:
  static std::string pass_on(const Loopback& server, const std::string& request) {
    server.send(request);
    return server.receive();
  }
  static std::string acknowledgement_of(const std::string& write) {
    return write.substr(0, 4) + "\0\6"s + write.substr(6, 6);
  }

  void work() const {
    for (int client = accept(listener_, nullptr, nullptr); client >= 0;
         client = accept(listener_, nullptr, nullptr)) {
      const Loopback server{target_};
      std::array<char, 300> buffer{};
      std::string held;
      for (ssize_t got = recv(client, buffer.data(), buffer.size(), 0); got > 0;
           got = recv(client, buffer.data(), buffer.size(), 0)) {
        const std::string request{buffer.data(), static_cast<std::size_t>(got)};
        const Mishap mishap = choose_(request);
        const std::string reply =
            mishap == Mishap::apply_late ? acknowledgement_of(request) : pass_on(server, request);
        if (!held.empty()) pass_on(server, held);
        held = mishap == Mishap::apply_late ? request : "";
        if (mishap == Mishap::lose_reply) break;
        send(client, reply.data(), reply.size(), MSG_NOSIGNAL);
      }
      close(client);
    }
  }

  const std::uint16_t target_;
  const std::function<Mishap(const std::string&)> choose_;
  const int listener_ = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  std::jthread thread_;
};

bool is_step(const std::string& request) { return request.substr(7, 3) == "\6\0\0"s; }

TEST(Modbus, AWriteThatWasAppliedButNotAnsweredIsReadBackAndNotRepeated) {
  Served plant{{"--silence", "3600"}};
  {
    const Relay relay{plant.address.port, [first = true](const std::string& request) mutable {
                        return is_step(request) && std::exchange(first, false) ? Mishap::lose_reply
                                                                               : Mishap::none;
                      }};
    cell::LockstepModbusPlant client = connect_to({"127.0.0.1", relay.port}, 60s);
    EXPECT_THROW(static_cast<void>(client.step(told({Command::robot_right, Command::blank_add}))),
                 cell::LinkError);
    const cell::Reply reply = client.step(told({Command::robot_stop}));
    EXPECT_TRUE(reply.missed_a_step);
    EXPECT_EQ(reply.sensors.robot_angle, 5);
    for (int i = 1; i <= 20; ++i)
      EXPECT_EQ(client.step(told({Command::robot_left})).sensors.robot_angle, 5 - 5 * i);
  }
  EXPECT_EQ(plant.finish()["blanks_in_loop"], 1);
}

TEST(Modbus, LostRepliesAreRetriedLikeAnyOtherFault) {
  Served plant{{"--silence", "3600"}};
  const Relay relay{plant.address.port, [count = 0](const std::string&) mutable {
                      return ++count % 101 == 0 ? Mishap::lose_reply : Mishap::none;
                    }};
  cell::LockstepModbusPlant client = connect_to({"127.0.0.1", relay.port}, 60s);
  cell::Ledger ledger;
  const cell::Report report = cell::produce(client, ledger, {.blanks = 3});
  EXPECT_EQ(report.forged, 3);
  EXPECT_GT(report.retries, 10);
  EXPECT_EQ(plant.finish()["violations"], 0);
}

TEST(Modbus, AWriteThatIsAppliedLateIsWaitedForAndBlamedOnNoDevice) {
  Served plant{{"--silence", "3600"}};
  int late_steps = 0;
  int late_coils = 0;
  {
    const Relay relay{plant.address.port, [&, writes = 0](const std::string& request) mutable {
                        if (request[7] < MODBUS_FC_WRITE_SINGLE_COIL || ++writes % 10 != 0)
                          return Mishap::none;
                        ++(is_step(request) ? late_steps : late_coils);
                        return Mishap::apply_late;
                      }};
    cell::LockstepModbusPlant client = connect_to({"127.0.0.1", relay.port}, 60s);
    cell::Ledger ledger;
    const cell::Report report = cell::produce(client, ledger, {.blanks = 3});
    EXPECT_EQ(report.forged, 3);
    EXPECT_EQ(report.retries, 0);
  }
  EXPECT_GT(late_steps, 10);
  EXPECT_GT(late_coils, 2);
  EXPECT_EQ(plant.finish()["violations"], 0);
}

TEST(Modbus, ARestartedServerIsFoundAgainButAnotherPlantIsNotDriven) {
  cell::BuiltinPlant plant;
  auto served = std::make_unique<Threaded>(plant, 0);
  const cell::Address address = served->server.address();
  cell::LockstepModbusPlant client = connect_to(address, 60s);
  cell::BuiltinPlant another;
  cell::Ledger ledger;
  const auto oversee = [&, restarts = 0](const cell::Report& so_far) mutable {
    if (so_far.steps > 300 * (restarts + 1L)) {
      served.reset();
      served = std::make_unique<Threaded>(++restarts < 3 ? plant : another, address.port);
    }
    return cell::Directive::go_on;
  };
  const cell::Report report = cell::produce(client, ledger, {.oversee = oversee});
  served.reset();
  EXPECT_GT(report.steps, 900);
  EXPECT_TRUE(report.violations.empty());
  EXPECT_THAT(report.alarm.value_or(cell::Alarm{}).what, HasSubstr("has been restarted"));
  EXPECT_EQ(another.faults.step(), 0);
}

TEST(Modbus, ALinkThatStaysDownEndsInASafeStop) {
  Served plant;
  cell::LockstepModbusPlant client = connect_to(plant.address, 100ms);
  cell::Ledger ledger;
  const auto oversee = [&](const cell::Report& so_far) {
    if (so_far.steps == 100) plant.process.signal(SIGSTOP);
    return cell::Directive::go_on;
  };
  EXPECT_THAT(
      cell::produce(client, ledger, {.oversee = oversee}).alarm.value_or(cell::Alarm{}).what,
      HasSubstr("the plant"));
}

TEST(Modbus, KillingAndRestartingTheControllerBreaksNoRule) {
  Served plant{{"--presses", "2"}};
  const support::Scratch scratch;
  const std::string state = scratch.path("cell.store");
  std::vector<std::string> command{cell_program, "--plant", plant.url,         "--state",
                                   state,        "--json",  "--reply-timeout", "60",
                                   "--blanks",   "1000000"};
  const Onlooker onlooker{plant};
  std::mt19937 random{1};
  int compensated = 0;
  for (int life = 0; life < support::count_from("TROUPE_KILLS", 50); ++life) {
    Process controller{command};
    const auto length = 3 + random() % 100;
    for (const int first = onlooker.steps();
         static_cast<std::uint16_t>(onlooker.steps() - first) < length;)
      std::this_thread::yield();
    // Every other kill comes as a magnet is switched, in the midst of a handover.
    const std::string magnets = onlooker.magnets();
    while (life % 2 == 0 && onlooker.magnets() == magnets) std::this_thread::yield();
    controller.signal(SIGKILL);
    ASSERT_EQ(controller.finish().status, -SIGKILL);
    compensated += static_cast<int>(troupe::inspect_store(state).unfinished_runs.size());
  }
  command.back() = "12";
  const Process::Result last = support::run_program(command);
  EXPECT_EQ(last.status, 0) << last.out;
  const nlohmann::json truth = plant.finish();
  EXPECT_EQ(truth["violations"], 0) << truth;
  EXPECT_EQ(truth["blanks_in_loop"], 5);
  std::cout << compensated << " kills left a compensation to run\n";
  EXPECT_GT(compensated, 0);
}

}  // namespace
