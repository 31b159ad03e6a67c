// From a trip until the last role is in the switch's handler, beside the same with request_stop.

#include <troupe/troupe.hpp>

#include "comparison.hpp"

namespace bench {
namespace {

enum class StopBy : std::uint8_t { trip, request };

// The roles and whoever stops them are fibers of one worker.
Work stopping(std::size_t size, StopBy means) {
  return [=](std::int64_t count) {
    const troupe::StopSwitch door{"door"};
    troupe::Semaphore all_there{false};
    std::size_t arrivals = 0;
    troupe::TimePoint last_arrival;
    const auto arrive = [&](troupe::Act&) {
      if (++arrivals % size != 0) return;
      last_arrival = troupe::now();
      all_there.release();
    };
    const auto move = [&](troupe::Act& act) {
      arrive(act);
      troupe::sleep_for(troupe::Duration::forever());
    };
    std::vector<troupe::Role<>> roles;
    troupe::Definition definition = troupe::define("motion");
    troupe::Handler brake = troupe::handler("brake");
    while (roles.size() < size) {
      roles.emplace_back("role " + std::to_string(roles.size()));
      definition.role(roles.back(), move);
      brake.role(roles.back(), arrive);
    }
    if (means == StopBy::trip) definition.stopped_by(door, brake);
    const troupe::Interaction motion = definition.on<troupe::Stopped>(brake).build();

    Seconds taken{0};
    const auto operate = [&] {
      for (std::int64_t stop = 0; stop < count; ++stop) {
        all_there.acquire();
        const troupe::TimePoint start = troupe::now();
        if (means == StopBy::trip) {
          door.trip();
          door.reset();
        } else {
          require(motion.request_stop(), "there was no run to stop");
        }
        all_there.acquire();
        taken += last_arrival - start;
      }
    };
    troupe::Runtime runtime;
    for (const troupe::Role<>& role : roles) {
      runtime.spawn("player", [&] {
        for (std::int64_t run = 0; run < count; ++run) motion.play(role);
      });
    }
    runtime.spawn("operator", operate).join();
    return taken;
  };
}

}  // namespace

std::vector<Comparison> trip_comparisons() {
  return {
      {"trip_of_4_vs_request_stop", stopping(4, StopBy::trip), stopping(4, StopBy::request), 2000},
      {"trip_of_1000_vs_request_stop", stopping(1000, StopBy::trip),
       stopping(1000, StopBy::request), 5}};
}

}  // namespace bench
