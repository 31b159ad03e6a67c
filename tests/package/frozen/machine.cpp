// A user's program that runs and stops a machine: signals and a scan, switches, choice, recovery
// with an operator, and the explorer's injections. It exits 1 if any part behaves otherwise.

#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>
#include <troupe/io.hpp>
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>
#include <vector>

namespace {

using namespace std::chrono_literals;
using troupe::Act;

struct Jam : std::exception {};

void expect(bool condition, const char* what) {
  if (!condition) throw std::runtime_error{std::string{"expected: "} + what};
}

template <class Exception, class Work>
Exception thrown_by(const Work& work) {
  try {
    work();
  } catch (const Exception& exception) {
    return exception;
  }
  throw std::runtime_error{"expected an exception"};
}

// A table that rises a step in each scan while its motor is on.
class Table final : public troupe::Driver {
 public:
  Table() : Driver{"table"} {
    serve(at_top);
    serve(lift);
    serve(magnet);
  }

  void read() override {
    if (is_broken) throw std::runtime_error{"the cable is cut"};
    if (height == 0) adopt(magnet, true);
    at_top.publish(height >= 5);
  }
  void write() override { height += lift.get(); }
  [[nodiscard]] bool blocks() const override { return false; }

  troupe::Input<bool> at_top{"table at top"};
  troupe::Output<int> lift{"table lift", 0};
  troupe::Output<bool> magnet{"magnet", false, troupe::OnFailure::keep_value};
  int height = 0;
  bool is_broken = false;
};

void scan_a_table() {
  Table table;
  troupe::Scan scan{table, {.period = 10ms, .budget = 5ms, .stall_limit = 1s}};
  scan.debounce(table.at_top, 10ms);
  expect(scan.step() && table.magnet.get() && table.name() == "table", "a loaded magnet");
  troupe::Runtime runtime;
  runtime.spawn("scan", [&] { scan.run(); });
  {
    const troupe::Drive rising = table.lift.drive(1);
    troupe::wait_until([&] { return table.at_top.get(); }, 2s);
  }
  expect(table.lift.get() == table.lift.safe_value(), "a motor that has stopped");
  expect(table.magnet.on_failure() == troupe::OnFailure::keep_value, "a magnet that is kept");
  thrown_by<troupe::Timeout>([&] { troupe::wait_until([&] { return !table.at_top.get(); }, 1s); });

  expect(scan.force_safe(), "outputs that are forced safe");
  thrown_by<troupe::SignalError>([&] { table.lift.set(1); });
  scan.release();
  table.lift.set(1);
  table.lift.make_safe();
  table.is_broken = true;
  troupe::wait_until([&] { return table.at_top.stale(); });
  expect(scan.scans() > 5 && scan.failures() == 1 && scan.overruns() == 0, "the scan's counts");
}

void hold_and_stop() {
  const troupe::Role<> filler{"filler"};
  const troupe::Role<> belt{"belt"};
  const troupe::StopSwitch door{"door", {.defer_compensations = true}};
  const troupe::HoldSwitch pause{"pause"};
  std::string story;
  const auto fill = [&](Act& act) {
    act.on_undo([&] { story += "undo"; }, {.deadline = 1s, .retry = troupe::Retry{.times = 1}});
    const troupe::HoldHooks pump{[&] { story += "pause "; }, [&] { story += "resume "; }};
    troupe::sleep_for(1h);
  };
  const troupe::Interaction filling =
      troupe::define("fill")
          .role(filler, fill)
          .role(belt, [](Act&) {})
          .held_by(pause)
          .stopped_by(troupe::StopSwitch{"emergency"})
          .stopped_by(
              door,
              troupe::handler("brake").role(filler, [&](Act&) { story += "brake "; }).others_idle())
          .build();
  troupe::Runtime runtime;
  runtime.spawn("belt", [&] { thrown_by<troupe::Aborted>([&] { filling.play(belt); }); });
  const troupe::Player player =
      runtime.spawn("filler", [&] { thrown_by<troupe::Aborted>([&] { filling.play(filler); }); });
  troupe::sleep_for(1s);
  pause.hold();
  troupe::sleep_for(1s);
  expect(pause.held() && pause.name() == "pause", "a hold");
  pause.resume();
  troupe::sleep_for(1s);
  door.trip("opened");
  const auto rejected = thrown_by<troupe::Rejected>([&] { filling.play(belt); });
  expect(rejected.reason() == troupe::Rejected::Reason::stopped, "a player that is turned away");
  troupe::sleep_for(1s);
  expect(door.tripped() && door.reason() == "opened" && door.name() == "door", "a trip");
  expect(story == "pause resume brake ", "a compensation that is deferred");
  door.reset();
  player.join();
  expect(story.ends_with("undo") && runtime.drain(1s), "a compensation after the reset");
}

void choose_and_ask() {
  enum class Line : std::uint8_t { left, right };
  const troupe::Role<> capper{"capper"};
  const troupe::Operator panel{"panel"};
  troupe::Atomic<int> caps{0};
  const auto part = std::make_shared<int>();
  const auto jam = [&](Act& act) {
    act.keep(part);
    caps.set(1);
    expect(caps.committed() == 0, "a display that does not see into a run");
    throw Jam{};
  };
  const auto ask = [&](Act& act) {
    const bool again = panel.ask("Try again?", {"yes", "no"}, 1min) == "yes";
    act.decide(again ? troupe::Decision::retry : troupe::Decision::give_up);
  };
  const troupe::Interaction clean = troupe::define("clean")
                                        .precondition([](const troupe::Cast&) { return false; })
                                        .role(capper, [](Act&) {})
                                        .build();
  const troupe::Interaction cap = troupe::define("cap")
                                      .exceptions(troupe::ExceptionTree{}.add<Jam>("jam"))
                                      .role(capper, jam)
                                      .on<Jam>(troupe::handler("ask")
                                                   .rollback_first()
                                                   .role(capper, ask)
                                                   .retry({.times = 3, .max_backoff = 1s}))
                                      .build();
  troupe::Runtime runtime;
  runtime.spawn("person", [&] {
    for (const char* choice : {"yes", "no"}) {
      troupe::wait_until([&] { return !panel.questions().empty(); });
      const troupe::Question question = panel.questions().front();
      expect(question.text == "Try again?" && panel.answer(question.number, choice), "a question");
    }
  });
  const std::vector<troupe::Offer> offers{clean.offer(capper),
                                          cap.offer(capper, {.key = Line::right, .priority = 1})};
  const auto aborted = thrown_by<troupe::Aborted>([&] { troupe::play_any(offers); });
  expect(aborted.offer() == 1U && part.use_count() == 1, "the second offer, given up");

  const troupe::Interaction rest = troupe::define("rest").role(capper, [](Act&) {}).build();
  const troupe::Chosen chosen = troupe::play_any({clean.offer(capper), rest.offer(capper)});
  expect(chosen.index == 1 && chosen.outcome.normal(), "the offer that can start");
}

void show_committed_values() {
  const troupe::Counter count{2};
  troupe::Queue<int> queue;
  troupe::Map<int, int> map;
  queue.push(3);
  map.put(4, 5);
  expect(count.committed() == 2, "a counter's value");
  expect(queue.committed() == std::vector{3} && queue.committed_size() == 1, "a queue's items");
  expect(map.committed(4) == 5 && map.committed().size() == 1, "a map's items");
  troupe::Mutex mutex;
  expect(mutex.try_lock_for(1s), "a mutex that is free");
  mutex.unlock();
  expect(mutex.try_lock_until(troupe::now() + troupe::Duration::forever()), "the same again");
  mutex.unlock();
}

// A driven motor is off however its run ends.
void move_an_axis() {
  const troupe::Role<> mover{"mover"};
  troupe::Output<int> motor{"motor", 0};
  const auto move = [&](Act& act) {
    act.on_undo([] { troupe::sleep_for(1s); });
    const auto running = motor.drive(1);
    troupe::sleep_for(2s);
  };
  const troupe::Interaction axis = troupe::define("axis")
                                       .role(mover, move)
                                       .on<troupe::Timeout>(troupe::handler("late").others_idle())
                                       .stopped_by(troupe::StopSwitch{"door"})
                                       .held_by(troupe::HoldSwitch{"pause"})
                                       .build();
  troupe::Runtime runtime;
  const troupe::Player player = runtime.spawn("mover", [&] {
    try {
      axis.play(mover);
    } catch (const troupe::Error&) {
      expect(motor.get() == 0, "a motor that is off");
    }
  });
  player.join();
}

void explore_an_axis() {
  troupe::set_log_level(troupe::LogLevel::off);
  const troupe::testing::Exploration result =
      troupe::testing::explore(move_an_axis, {.strategy = troupe::testing::Strategy::mixed,
                                              .schedules = 200,
                                              .inject = {std::make_exception_ptr(Jam{})},
                                              .inject_into_compensations = true,
                                              .trip_for = 1s,
                                              .hold_for = 1s,
                                              .threads = 2});
  if (!result) throw std::runtime_error{result.summary};
  const troupe::testing::Unreached& missed = result.unreached.at(0);
  expect(missed.interaction == "axis" && missed.pairs.empty(), "one interaction");
  expect(missed.handlers == std::vector<std::string>{"late"}, "a handler that is never reached");
}

}  // namespace

int main() try {
  for (void (*part)() : {scan_a_table, hold_and_stop, choose_and_ask, show_committed_values})
    troupe::testing::simulate({}, part);
  explore_an_axis();
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
