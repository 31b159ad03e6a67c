// A run of four roles, beside the two barriers that it replaces, and with the flight recorder on.

#include <barrier>
#include <boost/fiber/barrier.hpp>
#include <boost/fiber/fiber.hpp>
#include <thread>
#include <troupe/trace.hpp>

#include "meeting.hpp"
#include "plant/builtin_plant.hpp"
#include "production.hpp"

namespace bench {
namespace {

constexpr std::size_t party = 4;

Seconds troupe_fibers(std::int64_t count) { return time_meetings(party, count); }

Seconds one_blank(std::int64_t count) {
  cell::BuiltinPlant plant{1};
  cell::Ledger ledger;
  return time([&] {
    require(cell::produce(plant, ledger, {.blanks = count}).forged == count,
            "the cell has stopped");
  });
}

template <class Observer>
Work observed_by(const Work& work) {
  return [work](std::int64_t count) {
    const troupe::Observation observation{std::make_shared<Observer>()};
    return work(count);
  };
}

Seconds troupe_threads(std::int64_t count) {
  const Meeting meeting;
  return time_party(party, [&](std::size_t role) {
    return std::thread{[&, role] { meeting.play(role, count); }};
  });
}

Seconds fiber_barrier(std::int64_t count) {
  boost::fibers::barrier barrier{party};
  return time_party(party, [&](std::size_t) {
    return boost::fibers::fiber{[&] {
      for (std::int64_t pass = 0; pass < 2 * count; ++pass) barrier.wait();
    }};
  });
}

// What two cores give to work that shares nothing at all.
Work fiber_barriers_on(std::size_t threads) {
  return [threads](std::int64_t count) {
    return time_party(threads, [&](std::size_t) {
      return std::thread{fiber_barrier, count / static_cast<std::int64_t>(threads)};
    });
  };
}

Seconds std_barrier(std::int64_t count) {
  std::barrier barrier{party};
  return time_party(party, [&](std::size_t) {
    return std::thread{[&] {
      for (std::int64_t pass = 0; pass < 2 * count; ++pass) barrier.arrive_and_wait();
    }};
  });
}

}  // namespace

std::vector<Comparison> interaction_comparisons() {
  return {
      {"interaction_vs_fiber_barrier", troupe_fibers, fiber_barrier, 100'000, true, true},
      {"interaction_vs_std_barrier", troupe_threads, std_barrier, 10'000},
      {"two_threads_of_barriers_vs_one", fiber_barriers_on(2), fiber_barriers_on(1), 200'000},
      {"observed_vs_plain_empty_run", observed_by<troupe::Observer>(troupe_fibers), troupe_fibers,
       30'000},
      {"recorded_vs_plain_empty_run", observed_by<troupe::FlightRecorder>(troupe_fibers),
       troupe_fibers, 30'000},
      {"recorded_vs_plain_cell", observed_by<troupe::FlightRecorder>(one_blank), one_blank, 20}};
}

}  // namespace bench
