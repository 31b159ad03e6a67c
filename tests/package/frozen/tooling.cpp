// A user's program that builds its own tools on Troupe: an observer, a status page, a driver for an
// odd device, and tests. It exits 1 if any part behaves otherwise.

#include <unistd.h>

#include <filesystem>
#include <iostream>
#include <memory>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>
#include <troupe/cluster.hpp>
#include <troupe/console.hpp>
#include <troupe/database.hpp>
#include <troupe/modbus.hpp>
#include <troupe/snapshot.hpp>
#include <troupe/store.hpp>
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>
#include <vector>

struct Overheated : std::runtime_error {
  explicit Overheated(int its_degrees) : runtime_error{"overheated"}, degrees{its_degrees} {}
  int degrees;
};

template <>
struct troupe::Codec<Overheated> {
  static constexpr auto name = "Overheated";
  static int encode(const Overheated& fault) { return fault.degrees; }
  static Overheated decode(int degrees) { return Overheated{degrees}; }
};

namespace {

using namespace std::chrono_literals;
using troupe::Act;
using troupe::Snapshot;
using Kind = troupe::Event::Kind;

void expect(bool condition, const char* what) {
  if (!condition) throw std::runtime_error{std::string{"expected: "} + what};
}

class Tally final : public troupe::Observer {
 public:
  void on_event(const troupe::Event& event) noexcept override {
    kinds.insert(event.kind);
    has_remote_role |= event.remote && !event.node.empty() && !event.cluster_run.empty();
    for (const troupe::Outline::Stop& stop : event.interaction->stops)
      has_door |= stop.name == "door" && stop.defers_compensations && !stop.handler;
    has_survivors |= event.interaction->stages.back().with_survivors;
  }

  std::set<Kind> kinds;
  bool has_remote_role = false;
  bool has_door = false;
  bool has_survivors = false;
};

void follow_an_eventful_shift() {
  const auto tally = std::make_shared<Tally>();
  const troupe::Observation observation{tally};
  const troupe::StopSwitch door{"door", {.defer_compensations = true}};
  const troupe::HoldSwitch pause{"pause"};
  const troupe::Operator panel{"panel"};
  const troupe::Role<> filler{"filler"};
  auto dose = [time = std::make_unique<troupe::Duration>(2s)](Act& act) {
    act.keep(std::make_unique<int>(0));
    act.on_undo([] {});
    troupe::sleep_for(*time);
    throw Overheated{90};
  };
  const auto ask = [&](Act& act) {
    if (panel.ask("Go on?", {"yes", "no"}) == "yes") act.decide(troupe::Decision::finish);
  };
  const troupe::Interaction fill =
      troupe::define("fill")
          .exceptions(troupe::ExceptionTree{}.add<Overheated>("overheated"))
          .role(filler, std::move(dose))
          .on<Overheated>(troupe::handler("ask").role(filler, ask))
          .held_by(pause)
          .stopped_by(door)
          .build();
  troupe::Runtime runtime;
  const troupe::Player player = runtime.spawn("filler", [&] {
    static_cast<void>(troupe::play_any({fill.offer(filler), fill.offer(filler, {.key = 1})}));
    try {
      fill.play(filler);
    } catch (const troupe::Aborted&) {
      return;
    }
  });
  troupe::TimePoint time = troupe::now();
  time += troupe::Duration{1s};
  troupe::sleep_until(time);
  pause.hold();
  expect(!player.join_for(1min), "a player that is held");
  pause.resume();
  troupe::wait_until([&] { return !panel.questions().empty(); });
  const troupe::Question question = panel.questions().front();
  expect(!question.asker.empty() && panel.answer(question.number, question.choices.front()),
         "an answer");
  troupe::sleep_for(1s);
  door.trip();
  troupe::sleep_for(1s);
  door.reset();
  expect(player.join_for(1min) && troupe::Duration{1s} < troupe::Duration{2s}, "an end");
  for (const Kind kind : {Kind::role_paused, Kind::role_resumed, Kind::decided, Kind::deferred,
                          Kind::asked, Kind::answered, Kind::offered, Kind::offer_dropped,
                          Kind::chosen, Kind::resource_kept, Kind::resource_released}) {
    expect(tally->kinds.contains(kind), "an event of every kind");
  }
  expect(tally->has_door, "a switch in the outline");
}

void carry_a_fault_between_nodes() {
  const auto tally = std::make_shared<Tally>();
  const troupe::Observation observation{tally};
  const troupe::Role<> oven{"oven"};
  const troupe::Role<> robot{"robot"};
  int degrees = 0;
  const auto note = [&](Act& act) {
    try {
      std::rethrow_exception(act.cause().raised().front().error);
    } catch (const Overheated& fault) {
      degrees = fault.degrees;
    }
  };
  const troupe::Interaction bake =
      troupe::define("bake")
          .exceptions(troupe::ExceptionTree{}.add<Overheated>("overheated"))
          .role(oven, [](Act&) { throw Overheated{300}; })
          .role(robot, [](Act&) {})
          .on<Overheated>(troupe::handler("cool").role(robot, note).others_idle().with_survivors())
          .build();
  troupe::cluster::Node first{{}, {.name = "oven"}};
  troupe::cluster::Node second{{}, {.name = "robot"}};
  troupe::Runtime runtime;
  const troupe::Player other = runtime.spawn("oven", [&] { first.bind(bake).play(oven); });
  second.bind(bake).play(robot);
  other.join();
  expect(degrees == 300, "an exception that travels whole");
  expect(tally->has_remote_role && tally->has_survivors, "the other node's events");
}

void join_despite_losses() {
  const auto join = [] { const troupe::cluster::Node node{{}, {.name = "alone"}}; };
  expect(static_cast<bool>(
             troupe::testing::explore(join, {.schedules = 5, .lose_nodes_and_links = true})),
         "a node that joins");
}

template <class... Parts>
void print(std::ostream& out, const Parts&... parts) {
  const auto print_one = [&out](const auto& part) -> std::ostream& { return out << part << ' '; };
  static_cast<void>((print_one(parts) && ...));
  out << '\n';
}

void print_players_and_runs(std::ostream& out, const Snapshot& snapshot) {
  for (const Snapshot::Player& player : snapshot.players) {
    print(out, player.id, player.name, player.state == Snapshot::Player::State::waiting,
          player.waits_for, player.waited.count(), player.signals.size());
    for (const Snapshot::Holder& holder : player.holders) print(out, holder.player, holder.run);
  }
  for (const Snapshot::Run& run : snapshot.runs) {
    print(out, run.id, run.parent, run.key, run.stage, run.step, run.attempt, run.is_interrupted,
          run.leader, run.held_by);
    for (const Snapshot::Role& role : run.roles) print(out, role.name, role.player, role.node);
  }
  for (const Snapshot::Queue& queue : snapshot.queues) {
    print(out, queue.interaction, queue.key, queue.parent, queue.earlier_run, queue.checker,
          queue.obstacle == Snapshot::Queue::Obstacle::false_guard, queue.held_by, queue.guard,
          queue.objects.size(), queue.signals.size());
    for (const Snapshot::Queue::Line& line : queue.lines)
      print(out, line.role, line.players.size(), line.has_more);
  }
}

std::string status_page(const Snapshot& snapshot, const troupe::cluster::Status& cluster) {
  std::ostringstream out;
  print_players_and_runs(out, snapshot);
  for (const Snapshot::Signal& signal : snapshot.signals)
    print(out, signal.name, signal.value, signal.is_output, signal.is_stale);
  for (const Snapshot::Switch& each : snapshot.switches)
    print(out, each.is_hold, each.is_set, each.reason);
  for (const Snapshot::Question& each : snapshot.questions)
    print(out, each.person, each.number, each.asker, each.text, each.choices.size());
  for (const Snapshot::Scan& scan : snapshot.scans) {
    print(out, scan.driver, scan.period.count(), scan.scans, scan.overruns, scan.failures,
          scan.has_failed, scan.latest.count(), scan.longest.count(), scan.idle.count());
  }
  for (const Snapshot::Store& store : snapshot.stores)
    print(out, store.path, store.syncs, store.time_in_syncs.count(), store.has_failed);
  for (const Snapshot::Node& node : snapshot.nodes) {
    print(out, node.name, node.name_space, node.is_joined, node.trouble, node.members.size(),
          node.round_trip.count(), node.runs_in_doubt);
  }
  for (const troupe::cluster::Status::Switch& each : cluster.switches)
    print(out, each.name, each.state, each.node, each.reason);
  return out.str();
}

void show_a_status_page() {
  const troupe::Input<int> level{"level", 7};
  const std::string page = status_page(troupe::take_snapshot(), {});
  expect(page.find("level 7") != std::string::npos, "a signal on the page");
  troupe::Console console{
      {.port = 0, .host = "127.0.0.1", .other_names = {"cell"}, .recorded_events = 0}};
  console.add_view({.title = "status",
                    .path = "/status",
                    .page = page,
                    .control_path = "/status/control",
                    .control = [](const std::string& /*json*/) {},
                    .control_needs_token = false});
}

// It must be unlocked on each connection. Binding needs no device.
class LockedDevice final : public troupe::modbus::Driver {
 public:
  LockedDevice() : Driver{{}} {
    bind(is_ready_, {.table = Table::input_register, .address = 1, .bit = 3, .unit = 2});
    bind(celsius_, {.table = Table::input_register, .address = 2, .offset = -273});
  }

 private:
  using Table = troupe::modbus::Table;

  void on_connect() override {
    store({Table::holding_register, 9}, fetch({Table::input_register, 9}));
  }

  troupe::Input<bool> is_ready_{"is ready"};
  troupe::Input<double> celsius_{"celsius"};
};

void upgrade_a_store(const std::string& path) {
  {
    troupe::Database<int, int> stock{troupe::DatabaseEngine::multiversion, "stock"};
    troupe::Queue<int> jobs{"jobs"};
    std::vector<std::unique_ptr<troupe::Counter>> counters;
    counters.push_back(std::make_unique<troupe::Counter>(0, "parts"));
    troupe::Store store{path};
    store.attach_all(stock, &jobs, counters);
    jobs.push(4);
  }
  const troupe::StoreVerdict verdict = troupe::verify_store(path);
  expect(verdict.version >= 2 && verdict.writes > 0 && verdict.records > 0, "a store's figures");
  const auto to_text = troupe::upgrade_from<int>([](int old) { return std::to_string(old); });
  troupe::Database<int, std::string> stock{troupe::DatabaseEngine::multiversion, "stock"};
  troupe::Queue<std::string> jobs{"jobs"};
  troupe::Store store{path};
  store.attach(stock, to_text);
  store.attach(jobs, to_text);
  store.compensation<std::string>("cancel", [](const std::string& /*job*/) {}, to_text);
  expect(jobs.pop() == "4", "an upgraded queue");
}

void keep_monitors_in_a_list() {
  std::vector<troupe::testing::Monitor<int>> monitors;
  std::vector<troupe::testing::Interface<std::unique_ptr<int>, int>> interfaces;
  for (const char* const name : {"first", "second"}) {
    monitors.emplace_back(name);
    interfaces.emplace_back(name);
  }
  monitors.front().uses(std::move(interfaces.front()), "provider").observe(1);
  expect(!monitors.front().breach(), "no breach");
}

}  // namespace

int main() {
  troupe::set_log_level(troupe::LogLevel::off);
  const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / ("troupe-tooling-" + std::to_string(getpid()));
  std::filesystem::create_directory(folder);
  int status = 0;
  try {
    troupe::testing::simulate({}, follow_an_eventful_shift);
    troupe::testing::simulate({}, carry_a_fault_between_nodes);
    join_despite_losses();
    show_a_status_page();
    const LockedDevice device;
    upgrade_a_store(folder / "cell.store");
    keep_monitors_in_a_list();
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    status = 1;
  }
  std::filesystem::remove_all(folder);
  return status;
}
