#include "troupe/watchdog.hpp"

#include <algorithm>
#include <condition_variable>
#include <future>
#include <map>
#include <mutex>
#include <tuple>
#include <utility>
#include <vector>

#include "interaction/engine.hpp"
#include "interaction/role_driver.hpp"
#include "runtime/text.hpp"

namespace troupe {
namespace detail {
namespace {

// A player whose application code holds up a run that is interrupted or overdue.
struct Straggler {
  // Tells its run, and the piece of work, from any other; and gives the role's index.
  using Place = std::tuple<std::uintptr_t, std::uint64_t, std::size_t>;
  Place place;
  StuckRole role;
  Step step = Step::perform;  // `leave` for a guard.
};

// Whether the run is interrupted or overdue, and is waiting for the application's code.
bool is_held_up(const LocalRun& run, TimePoint time) noexcept {
  if (!run.started || run.deferrer != nullptr) return false;
  switch (run.state.protocol.step()) {
    case Step::perform:
    case Step::check_assertion:
    case Step::back_off: return run.signalled;
    case Step::commit: return time >= run.stage_deadline;
    default: return true;
  }
}

Straggler straggler_in(const LocalRun& run, const RoleDriver& driver) {
  const Script& script = run.script;
  const Step step = run.started ? run.state.protocol.step() : Step::leave;
  const StageIndex stage = run.started ? run.state.protocol.stage() : body_stage;
  return {{reinterpret_cast<std::uintptr_t>(&run), run.steps_begun, driver.role()},
          {script.name, run.key, script.stages[stage].name, script.roles[driver.role()]->name,
           driver.player.name},
          step};
}

void inspect_entry(const LocalRun& run, TimePoint time, std::vector<Straggler>& stragglers) {
  if (!run.guard_running || run.guard_holder->player.simulator != nullptr) return;
  const auto should_have_left = [time](const RoleDriver* member) {
    return member != nullptr &&
           (time >= member->entry_deadline ||
            (member->player.pending() & member->outside_signals) != signal::none);
  };
  if (!run.guard_cancelled && std::ranges::none_of(run.drivers, should_have_left)) return;
  // Otherwise its enclosing role is named.
  if (run.parent == nullptr || !is_held_up(*run.parent, time))
    stragglers.push_back(straggler_in(run, *run.guard_holder));
}

bool awaits_reset(const Participant* inner) noexcept {
  for (; inner != nullptr; inner = inner->inner) {
    if (inner->run.local != nullptr && inner->run.local->deferrer != nullptr) return true;
  }
  return false;
}

// A role that waits inside a nested run that is held up is not to blame; someone there is.
bool is_to_blame(const RoleDriver& member, TimePoint time) noexcept {
  const Participant* const inner = member.participant.inner;
  const LocalRun* const nested = inner != nullptr ? inner->run.local : nullptr;
  return member.performing && (nested == nullptr || !is_held_up(*nested, time)) &&
         !awaits_reset(inner);
}

void inspect(LocalRun& run, TimePoint time, Effects& effects, std::vector<std::stop_source>& stops,
             std::vector<Straggler>& stragglers) {
  if (!run.started) return inspect_entry(run, time, stragglers);
  const auto is_simulated = [](const RoleDriver* member) {
    return member != nullptr && member->player.simulator != nullptr;
  };
  if (std::ranges::any_of(run.drivers, is_simulated)) return;
  // Those that would notice these themselves may be the ones that are stuck.
  run.expire(time, effects);
  for (RoleDriver* member : run.drivers) {
    if (member != nullptr) member->notice_loss(effects);
  }
  effects.move_stops_to(stops);
  if (!is_held_up(run, time)) return;
  if (run.leader != nullptr) return stragglers.push_back(straggler_in(run, *run.leader));
  for (const RoleDriver* member : run.drivers) {
    if (member != nullptr && is_to_blame(*member, time))
      stragglers.push_back(straggler_in(run, *member));
  }
}

// What is running, to go before "role"; and since when.
std::pair<const char*, const char*> describe_delay(Step step) noexcept {
  switch (step) {
    case Step::perform: return {"", "it was interrupted"};
    case Step::leave: return {"a guard evaluated by ", "its cast should have left"};
    case Step::check_assertion: return {"an assertion checked by ", "it was interrupted"};
    case Step::back_off: return {"a guard evaluated by ", "it was interrupted"};
    case Step::compensate: return {"a compensation of ", "it began"};
    case Step::resolve: return {"a resolver, destructor or observer called by ", "it began"};
    case Step::commit: return {"the commit made by ", "the deadline"};
    default: return {"a destructor, hook or observer called to undo ", "it began"};
  }
}

// The watchdog looks for itself, so that runs pay nothing for being watched.
class Patrol {
 public:
  Patrol(Duration grace, std::function<void(const StuckRole&)> make_safe)
      : grace_{grace}, make_safe_{std::move(make_safe)} {}

  void operator()(const std::stop_token& stop) {
    std::mutex mutex;
    std::condition_variable_any never_notified;
    std::unique_lock guard{mutex};
    while (!stop.stop_requested()) {
      if_memory_allows([this] { look(); });
      deliver_stops();
      never_notified.wait_for(guard, stop, grace_.length() / 4, [] { return false; });
    }
  }

 private:
  // When each straggler was first seen; `never` once reported.
  using Sightings = std::map<Straggler::Place, TimePoint>;

  void look() {
    const TimePoint time = now();
    std::vector<Straggler> stragglers;
    for (const std::shared_ptr<Engine>& engine : Engine::all()) {
      engine->for_each_run([&](LocalRun& run, Effects& effects) {
        inspect(run, time, effects, stops_, stragglers);
      });
    }
    Sightings current;
    for (const Straggler& straggler : stragglers) {
      const auto earlier = sightings_.find(straggler.place);
      current[straggler.place] = earlier != sightings_.end() ? earlier->second : time;
    }
    sightings_ = std::move(current);
    for (const Straggler& straggler : stragglers) {
      TimePoint& since = sightings_.at(straggler.place);
      if (since == never || time - since < grace_.length()) continue;
      since = never;
      report(straggler);
    }
  }

  // A stop callback may block, perhaps on a lock that the stuck role holds, so each source gets a
  // thread. One that gets none is tried again at the next look.
  void deliver_stops() noexcept {
    std::erase_if(deliveries_, [](const std::future<void>& delivery) {
      return delivery.wait_for(std::chrono::seconds{0}) == std::future_status::ready;
    });
    try {
      deliveries_.reserve(deliveries_.size() + stops_.size());
      for (; !stops_.empty(); stops_.pop_back()) {
        deliveries_.push_back(std::async(std::launch::async, [source = stops_.back()]() mutable {
          until_allocated(PlayerState::current).run_stop_callbacks(source);
        }));
      }
    } catch (const std::exception&) {
      return;
    }
  }

  void report(const Straggler& straggler) const {
    const StuckRole& role = straggler.role;
    if_memory_allows([&] {
      const auto [work, since] = describe_delay(straggler.step);
      log(LogLevel::error, role.interaction + ": " + work + "role " + quoted(role.role) +
                               " of stage " + quoted(role.stage) + " is still running " +
                               to_text(grace_) + " after " + since + "; its player is " +
                               quoted(role.player));
    });
    try {
      if (make_safe_) make_safe_(role);
    } catch (...) {
      log(LogLevel::error, "the safe-state hook threw: " + message_of(std::current_exception()));
    }
  }

  Duration grace_;
  std::function<void(const StuckRole&)> make_safe_;
  Sightings sightings_;
  std::vector<std::stop_source> stops_;
  std::vector<std::future<void>> deliveries_;
};

}  // namespace
}  // namespace detail

Watchdog::Watchdog(Duration grace, std::function<void(const StuckRole&)> make_safe) {
  if (grace.length() < std::chrono::milliseconds{1} || grace.length() > std::chrono::hours{24}) {
    throw UsageError{"Watchdog: the grace period is " + detail::to_text(grace) +
                     ", but must be from 1 ms to 24 h"};
  }
  thread_ = std::jthread{detail::Patrol{grace, std::move(make_safe)}};
}

}  // namespace troupe
