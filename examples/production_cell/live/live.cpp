#include "live/live.hpp"

#include <cmath>
#include <condition_variable>
#include <iostream>
#include <troupe/console.hpp>

#include "live/activity.hpp"

namespace cell {
namespace live {

using namespace std::chrono_literals;
using nlohmann::json;
using Clock = std::chrono::steady_clock;

constexpr std::string_view page =
#include "live_page.inc"
    ;
constexpr auto frame = 25ms;

// Whole steps stay whole numbers.
json as_number(double steps) {
  return steps == std::floor(steps) ? json(static_cast<int>(steps)) : json(steps);
}

// What the operator has asked for, and the control loop has yet to do.
struct Wishes {
  bool paused = false;
  double speed = 0;  // Steps a second.
  int steps = 0;
  bool held = false;
  bool emergency = false;
  bool repair = false;
  std::vector<Fault> faults = {};
};

// The console's thread only changes wishes and copies the latest state, so it can never hold up
// the control loop for longer than that takes.
class View {
 public:
  View(BuiltinPlant& plant, const LiveOptions& options)
      : plant_{plant},
        wishes_{.speed = options.speed},
        console_{{.port = options.address.port,
                  .host = options.address.host,
                  .title = "Production cell"}} {
    // The plant is only a model, so its controls need no token.
    console_.add_view({.title = "The cell from above",
                       .path = "/",
                       .page = std::string{page},
                       .state_path = "/state",
                       .state = [this] { return state(); },
                       .control_path = "/control",
                       .control = [this](const std::string& text) { control(text); },
                       .control_needs_token = false});
    std::cerr << "The cell is at " + console_.url() + "\n";
  }

  // Waits until the next step is due, but no longer than a frame. Returns whether it is.
  [[nodiscard]] bool await_step(const Report& so_far, Directive& directive) {
    const Clock::time_point now = Clock::now();
    if (now - shown_at_ >= frame) show(so_far, false);
    std::unique_lock lock{mutex_};
    carry_out_wishes();
    if (std::exchange(wishes_.emergency, false)) directive = Directive::emergency_stop;
    const auto interval = std::chrono::duration_cast<Clock::duration>(1.0s / wishes_.speed);
    if (wishes_.paused ? wishes_.steps > 0 : now >= stepped_at_ + interval) {
      stepped_at_ = wishes_.paused ? now : std::max(stepped_at_ + interval, now - frame);
      wishes_.steps = std::max(wishes_.steps - 1, 0);
      return true;
    }
    changed_.wait_until(
        lock, wishes_.paused ? now + frame : std::min(now + frame, stepped_at_ + interval));
    return false;
  }

  [[nodiscard]] bool is_held() {
    const std::lock_guard lock{mutex_};
    return wishes_.held;
  }

  // For a stopped cell. Waits no longer than a frame.
  [[nodiscard]] bool await_repair(const Report& report) {
    show(report, true);
    std::unique_lock lock{mutex_};
    if (!wishes_.repair) changed_.wait_for(lock, frame);
    wishes_.emergency = false;
    return carry_out_wishes();
  }

  const std::shared_ptr<Activity> activity = std::make_shared<Activity>();

 private:
  // Returns whether they included a repair.
  bool carry_out_wishes() {
    if (wishes_.repair) plant_.faults.repair();
    for (Fault& fault : std::exchange(wishes_.faults, {})) {
      fault.step = plant_.faults.step() + 1;
      plant_.faults.add(fault);
    }
    return std::exchange(wishes_.repair, false);
  }

  void show(const Report& report, bool stopped) {
    json state{{"version", 1},
               {"presses", plant_.presses},
               {"step", plant_.faults.step()},
               {"forged", plant_.forged()},
               {"stopped", stopped},
               {"alarm", nullptr},
               {"blanks", json::array()}};
    if (stopped)
      state["alarm"] = report.alarm ? alarm_text(*report.alarm) : report.violations.at(0).what;
    for (const Part part : parts_of_cell(plant_.presses)) {
      json& entry = state["parts"][to_string(part)] = {{"faulty", plant_.faults.is_due(part)}};
      if (part < Part::feed) entry["position"] = as_number(plant_.position(part));
      if (part >= Part::press_bottom && part < Part::arm1_gauge)
        entry["on"] = plant_.sensors().*switches.at(offset(part, Part::press_bottom));
      if (part >= Part::arm1_magnet && part < Part::feed_jam) entry["on"] = plant_.magnet_on(part);
    }
    for (const auto& [place, piece] : plant_.pieces())
      state["blanks"].push_back(
          {{"place", place}, {"position", as_number(piece.position)}, {"forged", piece.forged}});
    activity->describe(state);
    shown_at_ = Clock::now();
    const std::lock_guard lock{mutex_};
    state["paused"] = wishes_.paused;
    state["held"] = wishes_.held;
    state["speed"] = wishes_.speed;
    state_ = std::make_shared<const json>(std::move(state));
  }

  std::string state() {
    std::unique_lock lock{mutex_};
    const std::shared_ptr<const json> latest = state_;
    lock.unlock();
    return latest->dump(-1, ' ', false, json::error_handler_t::replace);
  }

  void control(const std::string& text) try {
    const json request = json::parse(text);
    const auto action = request.at("action").get<std::string>();
    std::vector<Fault> faults;
    for (const json& name : request.value("faults", json::array())) {
      faults.push_back(
          {part_named(name.get<std::string>(), plant_.presses), 0,
           request.value("transient", false) ? std::optional<std::int64_t>{40} : std::nullopt});
    }
    const std::lock_guard lock{mutex_};
    grant(action, request.value("speed", 0.0), faults);
    changed_.notify_all();
  } catch (const json::exception&) {
    throw std::invalid_argument{"expected a JSON object with an action"};
  }

  void grant(const std::string& action, double speed, const std::vector<Fault>& faults) {
    if (action == "pause" || action == "resume" || action == "step") {
      wishes_.paused = action != "resume";
      wishes_.steps = action == "step" ? wishes_.steps + 1 : 0;
    } else if (action == "hold" || action == "unhold") {
      wishes_.held = action == "hold";
    } else if (action == "speed" && speed >= 1 && speed <= 10'000) {
      wishes_.speed = speed;
    } else if (action == "inject" && !faults.empty() && faults.size() <= 2) {
      wishes_.faults.insert(wishes_.faults.end(), faults.begin(), faults.end());
    } else if (action == "repair") {
      wishes_.repair = true;
    } else if (action == "emergency") {
      wishes_.emergency = true;
    } else {
      throw std::invalid_argument{
          "expected pause, resume, step, hold, unhold, repair, emergency, speed from 1 to 10,000, "
          "or inject with "
          "one or two faults"};
    }
  }

  BuiltinPlant& plant_;
  Clock::time_point shown_at_;
  Clock::time_point stepped_at_;

  std::mutex mutex_;
  std::condition_variable changed_;
  Wishes wishes_;
  std::shared_ptr<const json> state_ = std::make_shared<const json>();

  troupe::Console console_;  // Last, since its thread uses the rest.
};

}  // namespace live

Report produce_live(Plant& plant, BuiltinPlant& model, Ledger& ledger, Order order,
                    const LiveOptions& options) {
  live::View view{model, options};
  order.observers.push_back(view.activity);
  const auto outside = std::exchange(order.oversee, nullptr);
  order.oversee = [&](const Report& so_far) {
    for (;;) {
      Directive directive = outside(so_far);
      const bool is_due = directive == Directive::go_on && view.await_step(so_far, directive);
      if (directive != Directive::go_on) return directive;
      if (is_due) return view.is_held() ? Directive::hold : Directive::go_on;
    }
  };
  for (Report earlier;; ledger.acknowledge_repair()) {
    Report report = produce(plant, ledger, order);
    order.blanks -= report.forged;
    report.forged += earlier.forged;
    report.steps += earlier.steps;
    report.retries += earlier.retries;
    if (!report.alarm && report.violations.empty()) return report;
    // After a collision there is no going on.
    while (!view.await_repair(report) || !report.violations.empty()) {
      if (outside(report) != Directive::go_on) return report;
    }
    earlier = std::move(report);
  }
}

}  // namespace cell
