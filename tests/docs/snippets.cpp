// What the code in the docs takes for granted. It is compiled, and not run.

#include <spdlog/spdlog.h>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <iostream>
#include <troupe/asio.hpp>
#include <troupe/cluster.hpp>
#include <troupe/console.hpp>
#include <troupe/spdlog.hpp>
#include <troupe/store.hpp>
#include <troupe/testing.hpp>
#include <troupe/testing/gtest.hpp>
#include <troupe/troupe.hpp>

using namespace std::chrono_literals;

struct Blank {
  int id;
  bool forged;
};
struct Jam : std::runtime_error {
  using runtime_error::runtime_error;
};
struct Device {
  void raise(int crate);
  void lower(int crate);
  void decelerate();
  void extend();
  void retract();
  [[nodiscard]] int read_position() const;
  troupe::Atomic<int> balance{0, "balance"};
};
struct Table {
  troupe::Input<bool> at_top{"table at top"};
  troupe::Output<int> lift{"table lift", 0};
  void raise();
};
using DeviceRole = troupe::Role<Device>;

#include "own-types_1.inc"
#include "signals_11.inc"
#include "store_2.inc"
#include "testing_1.inc"

namespace snippets {

using troupe::testing::always;

void choosing(const troupe::Interaction& clean, const troupe::Interaction& cap,
              const DeviceRole& capper, Device& head, int& reworked) {
#include "interactions_4.inc"
}

void watching() {
#include "console_1.inc"
#include "console_3.inc"
}

void commanding(const troupe::Operator& foreman, const troupe::StopSwitch& emergency,
                const troupe::HoldSwitch& pause, troupe::Semaphore& homing_wanted) {
#include "console_2.inc"
}

void database() {
#include "database_1.inc"
#include "database_2.inc"
}

void history_check() {
#include "database_3.inc"
}

void monitors() {
#include "traces_1.inc"
}

void attaching() {
#include "store_1.inc"
}

void upgrading(troupe::Store& store) {
#include "store_3.inc"
}

void restart(troupe::Store& store, troupe::Act& act, Device& hoist, int crate) {
#include "store_4.inc"
}

void backing_up(const troupe::Store& store) {
#include "store-files_1.inc"
}

void building() {
#include "synchronizers_1.inc"
}

void loading() {
#include "synchronizers_2.inc"
}

void exploring(const std::function<void()>& program) {
#include "testing_2.inc"
#include "testing_3.inc"
#include "testing_4.inc"
#include "testing_5.inc"
}

void calling(troupe::Atomic<int>& target, troupe::BlockingPool& drivers, Device& drive) {
#include "shared-objects_2.inc"
}

void moving(const std::function<void()>& grip) {
#include "shared-objects_1.inc"
}

void spawning(const std::function<void()>& run_table, const std::function<void()>& run_arm) {
#include "players_1.inc"
}

void planning(const std::vector<int>& path, const std::function<void(int)>& plan) {
#include "players_2.inc"
}

void shielding(Device& arm) {
#include "players_3.inc"
}

void compensating(troupe::Act& act, Device& arm) {
#include "recovery_5.inc"
}

void outcomes(const troupe::Interaction& handover, const DeviceRole& taker, Device& arm) {
#include "interactions_2.inc"
}

void clustering(const troupe::Interaction& definition, const troupe::Channel<int>& amount,
                const DeviceRole& payer, Device& account) {
#include "cluster_1.inc"
}

void clamping(troupe::Act& act, troupe::Output<bool>& clamp) {
#include "signals_2.inc"
}

void sensing(troupe::Definition& definition, troupe::Scan& scan, troupe::Input<bool>& at_top,
             const troupe::Input<bool>& beam_broken, const troupe::Input<int>& position) {
#include "signals_3.inc"
#include "signals_4.inc"
#include "signals_5.inc"
}

void resuming(troupe::Definition& definition, const troupe::Role<>& lifter, Table& table) {
#include "signals_6.inc"
}

struct Gripper {
#include "signals_7.inc"
};

void shutting_down(troupe::Driver& driver) {
#include "signals_8.inc"
#include "signals_9.inc"
}

struct GripperDriver : troupe::Driver, Gripper {
  static bool read_coil(int coil);
  void read_back(bool& first_read, int magnet_coil) {
#include "signals_10.inc"
  }
};

void polling(const std::function<void()>& read_inputs, const std::function<void()>& write_outputs) {
#include "embedding_1.inc"
}

void on_a_context(const std::function<void()>& run_gripper) {
#include "embedding_2.inc"
}

void awaiting(boost::asio::ip::tcp::socket& socket, boost::asio::mutable_buffer buffer,
              std::string& reply) {
#include "embedding_3.inc"
}

boost::asio::awaitable<void> playing(troupe::Runtime& runtime, troupe::Interaction handover,
                                     DeviceRole taker, Device& arm) {
#include "embedding_4.inc"
}

void serving(Device& drive) {
#include "embedding_5.inc"
}

}  // namespace snippets
