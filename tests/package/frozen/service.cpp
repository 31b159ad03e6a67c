// A user's program that keeps a service going: a store that is upgraded and backed up, a database,
// a console, a Modbus driver and two nodes. It exits 1 if any part behaves otherwise.

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <iostream>
#include <stdexcept>
#include <string>
#include <troupe/cluster.hpp>
#include <troupe/console.hpp>
#include <troupe/database.hpp>
#include <troupe/metrics.hpp>
#include <troupe/modbus.hpp>
#include <troupe/service_manager.hpp>
#include <troupe/snapshot.hpp>
#include <troupe/store.hpp>
#include <troupe/store_files.hpp>
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>

namespace {

using namespace std::chrono_literals;
using troupe::Act;

void expect(bool condition, const char* what) {
  if (!condition) throw std::runtime_error{std::string{"expected: "} + what};
}

template <class Exception, class Work>
bool throws(const Work& work) {
  try {
    work();
    return false;
  } catch (const Exception&) {
    return true;
  }
}

void keep_a_store(const std::string& folder) {
  const std::string path = folder + "/cell.store";
  expect(throws<troupe::StorageError>([&] { troupe::Store{path, {.must_exist = true}}; }),
         "no store yet");
  {
    troupe::Atomic<int> speed{7, "speed"};
    troupe::Counter parts{0, "parts"};
    troupe::Store store{path};
    store.attach_all(speed, parts);
    store.backup(folder + "/live.backup");
  }
  {
    troupe::Atomic<std::string> speed{"", "speed"};
    troupe::Store store{path, {.must_exist = true}};
    expect(store.contains("speed") && !store.contains("feed"), "the objects that were stored");
    store.attach(speed, troupe::upgrade_from<int>([](int old) { return std::to_string(old); }));
    expect(speed.get() == "7", "an upgraded value");
  }
  const troupe::StoreVerdict verdict = troupe::verify_store(path);
  expect(verdict.damage.empty() && verdict.warning.empty() && verdict.objects == 2,
         "a sound store");
  troupe::backup_store(path, folder + "/closed.backup");
  expect(troupe::salvage_store(path, folder + "/salvaged.store").empty(), "nothing to be lost");
  expect(!troupe::restore_store(folder + "/live.backup", path).empty(), "the old one to be kept");
}

void retry_a_compensation(const std::string& folder) {
  troupe::Store store{folder + "/valve.store"};
  int attempts = 0;
  const auto close_valve = store.compensation<int>("close valve", [&](int /*valve*/) {
    if (++attempts == 1) throw std::runtime_error{"it sticks"};
  });
  const troupe::Role<> doser{"doser"};
  const auto dose = [&](Act& act) {
    act.on_undo(troupe::UndoOptions{.deadline = 1h}, close_valve, 3);
    throw std::runtime_error{"it overflows"};
  };
  const troupe::Interaction dosing = troupe::define("dose").role(doser, dose).build();
  expect(throws<troupe::Failed>([&] { dosing.play(doser); }), "a compensation that throws");
  store.retry(store.unfinished_runs().at(0));
  expect(attempts == 2 && store.unfinished_runs().empty(), "a second attempt");
}

void scan_a_database() {
  troupe::Database<int, int> stock{troupe::DatabaseEngine::multiversion};
  troupe::DatabaseTransaction writing = stock.begin();
  for (const int key : {1, 2, 3}) stock.write(writing, key, 10 * key);
  stock.end(writing);
  troupe::DatabaseTransaction reading = stock.begin_read_only();
  expect(stock.scan(reading).size() == 3 && stock.scan(reading, 2, 3).at(0).second == 20, "a scan");
  stock.end(reading);
}

void look_inside() {
  const troupe::ServiceManager service;
  const troupe::StopSwitch door{"door"};
  const troupe::HoldSwitch pause{"pause"};
  const troupe::Operator panel{"panel"};
  troupe::Console console{{.port = 0, .title = "cell", .token = "a-token-for-the-test"}};
  console.allow(door);
  console.allow(pause);
  console.allow(panel);
  console.allow("start", [] {});
  console.add_view({.title = "cell",
                    .path = "/cell",
                    .page = "<p>The cell</p>",
                    .state_path = "/cell.json",
                    .state = [] { return "{}"; }});
  expect(console.url_with_token().starts_with(console.url()), "a console's address");

  const auto metrics = std::make_shared<troupe::Metrics>();
  const troupe::Observation observation{metrics};
  const troupe::Role<> watcher{"watcher"};
  troupe::Snapshot snapshot;
  const auto look = [&](Act&) { snapshot = troupe::take_snapshot(); };
  troupe::define("watch").role(watcher, look).build().play(watcher);
  const troupe::Snapshot::Run& run = snapshot.runs.at(0);
  expect(run.interaction == "watch" && run.roles.at(0).is_playing, "a snapshot's run");
  expect(std::ranges::count(snapshot.switches, "door", &troupe::Snapshot::Switch::name) == 1,
         "a snapshot's switch");
  expect(metrics->prometheus_text().find("watch") != std::string::npos, "a metric");
}

// Binding needs no device.
void bind_to_modbus() {
  using troupe::modbus::Table;
  troupe::Input<double> level{"level"};
  troupe::Output<bool> pump{"pump"};
  troupe::Output<bool> lamp{"lamp"};
  troupe::modbus::Driver driver{{.host = "127.0.0.1", .port = 1502, .unit = 2, .timeout = 1s}};
  driver.bind(level, {.table = Table::input_register,
                      .address = 4,
                      .format = troupe::modbus::Format::float32,
                      .word_order = troupe::modbus::WordOrder::low_first,
                      .scale = 0.1});
  driver.bind(pump, {Table::coil, 0});
  expect(throws<troupe::UsageError>([&] { driver.bind(lamp, {Table::coil, 0}); }),
         "one output at an address");
  static_assert(std::derived_from<troupe::modbus::LinkError, troupe::Error>);
}

void meet_across_nodes() {
  const troupe::Role<> giver{"giver"};
  const troupe::Role<> taker{"taker"};
  const troupe::Interaction handover =
      troupe::define("handover").role(giver, [](Act&) {}).role(taker, [](Act&) {}).build();
  const troupe::cluster::Access access{.endpoints = {"http://127.0.0.1:2379"}};
  troupe::cluster::Node table{access, {.name = "table", .run_timeout = 2s}};
  troupe::cluster::Node robot{access, {.name = "robot"}};
  troupe::Runtime runtime;
  const troupe::Player other = runtime.spawn("table", [&] { table.bind(handover).play(giver); });
  expect(robot.bind(handover).play(taker).normal(), "a run between two simulated nodes");
  other.join();
  static_assert(std::is_same_v<decltype(troupe::cluster::retire(access, "robot")), std::size_t>);
}

}  // namespace

int main() {
  troupe::set_log_level(troupe::LogLevel::off);
  const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / ("troupe-service-" + std::to_string(getpid()));
  std::filesystem::create_directory(folder);
  int status = 0;
  try {
    keep_a_store(folder);
    retry_a_compensation(folder);
    scan_a_database();
    look_inside();
    bind_to_modbus();
    troupe::testing::simulate({}, meet_across_nodes);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    status = 1;
  }
  std::filesystem::remove_all(folder);
  return status;
}
