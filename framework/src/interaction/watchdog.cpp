#include "troupe/watchdog.hpp"

#include <condition_variable>
#include <map>
#include <mutex>
#include <tuple>
#include <utility>
#include <vector>

#include "interaction/engine.hpp"
#include "runtime/text.hpp"

namespace troupe {
namespace detail {
namespace {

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
      look();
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
      if (engine->venue)
        std::ranges::move(engine->venue->stragglers(*engine), std::back_inserter(stragglers));
      engine->for_each_run([&](Run& run, Effects& effects) {
        if (run.protocol().step() != Step::perform) return;
        if (run.seats().front()->player.simulator != nullptr) return;
        run.expire(time, effects);
        for (Seat* seat : run.seats()) run.notice_loss(*seat, effects);
        if (run.protocol().interrupted()) inspect(run, stragglers);
      });
    }
    const Sightings earlier = std::exchange(sightings_, {});
    for (const auto& [place, role] : stragglers) {
      TimePoint& since = sightings_[place] = earlier.contains(place) ? earlier.at(place) : time;
      if (since == never || time - since < grace_.length()) continue;
      since = never;
      report(role);
    }
  }

  static void inspect(const Run& run, std::vector<Straggler>& stragglers) {
    const Script& script = run.script();
    for (const Seat* seat : run.seats()) {
      // A role that waits inside an interrupted nested run is not to blame; one there is.
      const Seat* const inner = seat->inner;
      const bool blameless = inner != nullptr && inner->run.protocol().step() == Step::perform &&
                             inner->run.protocol().interrupted();
      if (!seat->performing || blameless) continue;
      stragglers.push_back({{run.id(), run.stages_started(), seat->role},
                            {script.name, run.key(), script.stages[run.protocol().stage()].name,
                             script.roles[seat->role]->name, seat->player.name}});
    }
  }

  void report(const StuckRole& role) const {
    log(LogLevel::error, role.interaction + ": role " + quoted(role.role) + " of stage " +
                             quoted(role.stage) + " is still running " + to_text(grace_) +
                             " after it was interrupted; its player is " + quoted(role.player));
    try {
      if (make_safe_) make_safe_(role);
    } catch (...) {
      log(LogLevel::error, "the safe-state hook threw: " + message_of(std::current_exception()));
    }
  }

  Duration grace_;
  std::function<void(const StuckRole&)> make_safe_;
  Sightings sightings_;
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
