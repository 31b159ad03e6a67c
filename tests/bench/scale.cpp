// The cost of one unit of work at a large size, beside that at a small one.

#include <deque>
#include <fstream>
#include <latch>

#include "meeting.hpp"
#include "support/heap.hpp"

namespace bench {
namespace {

Work per_role(std::size_t roles) {
  return [roles](std::int64_t count) {
    return time_meetings(roles, count / static_cast<std::int64_t>(roles));
  };
}

// Every interaction makes its runs, in turn with the others, and has all its roles on one worker.
// Their first run is not timed.
Work per_run(std::size_t interactions, std::size_t workers, std::size_t roles) {
  return [=](std::int64_t count) {
    std::vector<Meeting> meetings;
    while (meetings.size() < interactions) meetings.emplace_back(roles);
    troupe::Mutex mutex;
    troupe::Condition gate;
    bool open = false;
    std::latch finished{static_cast<std::ptrdiff_t>(roles * interactions)};
    troupe::Runtime runtime{{.threads = workers}};
    for (std::size_t player = 0; player < roles * interactions; ++player) {
      runtime.spawn("player", [&, player] {
        const Meeting& meeting = meetings[player % interactions];
        meeting.play(player / interactions, 1);
        if (std::unique_lock lock{mutex}; !open) gate.wait(lock, [&] { return open; });
        meeting.play(player / interactions, count / static_cast<std::int64_t>(interactions));
        finished.count_down();
        troupe::sleep_for(troupe::Duration::forever());  // Freeing stacks is not part of it.
      });
    }
    runtime.wait_until_idle();
    return time([&] {
      std::unique_lock lock{mutex};
      open = true;
      lock.unlock();
      gate.notify_all();
      finished.wait();
    });
  };
}

void descend(std::deque<troupe::Atomic<int>>& objects, std::size_t level, bool nest) {
  for (; level < objects.size(); ++level) {
    objects[nest ? 0 : level].update([](int& n) { ++n; });
    if (nest) return troupe::atomically([&] { descend(objects, level + 1, nest); });
  }
}

// Either that many levels, each of which changes one shared object, or that many objects in one
// level.
Work per_step(std::size_t size, bool nest) {
  return [=](std::int64_t count) {
    std::deque<troupe::Atomic<int>> objects(size);
    return time([&] {
      for (std::int64_t done = 0; done < count; done += static_cast<std::int64_t>(size))
        troupe::atomically([&] { descend(objects, 0, nest); });
    });
  };
}

double resident_kib() {
  double pages = 0;
  std::ifstream{"/proc/self/statm"} >> pages >> pages;
  return pages * static_cast<double>(sysconf(_SC_PAGESIZE)) / 1024;
}

// Each has made a run, and is waiting to enter the next.
double kib_for_a_parked_player() {
  constexpr std::size_t players = 10'000;
  const Meeting meeting{2};
  troupe::Runtime runtime;
  malloc_trim(0);
  const double before = resident_kib();
  for (std::size_t player = 0; player < players; ++player)
    runtime.spawn("parked", [&] { meeting.play(0, 2); });
  meeting.play(1, players);
  runtime.wait_until_idle();
  return (resident_kib() - before) / players;
}

double heap_growth_over_ten_million_runs() {
  const troupe::Role<> left{"left"};
  const troupe::Role<> right{"right"};
  troupe::Atomic<std::int64_t> total{0};
  std::int64_t runs = 0;
  const auto work = [&](troupe::Act&) {
    total.update([](std::int64_t& n) { ++n; });
    if (++runs % 100 == 0) throw std::runtime_error{"fault"};
  };
  const auto rest = [](troupe::Act&) {};
  const troupe::Interaction interaction =
      troupe::define("shift")
          .role(left, work)
          .role(right, rest)
          .on<troupe::Universal>(
              troupe::handler("undo").rollback_first().role(left, rest).role(right, rest))
          .build();
  troupe::Runtime runtime;
  const auto play = [&](int count) {
    static_cast<void>(time_party(2, [&](std::size_t side) {
      return runtime.spawn("player", [&, side] {
        for (int run = 0; run < count; ++run) interaction.play(side == 0 ? left : right);
      });
    }));
    runtime.wait_until_idle();
    return static_cast<double>(support::heap_in_use());
  };
  const double warm = play(100'000);
  return play(10'000'000) - warm;
}

}  // namespace

std::vector<Comparison> scale_comparisons() {
  return {{"role_of_64_vs_4", per_role(64), per_role(4), 256'000},
          {"run_among_10000_vs_1000", per_run(10'000, 1, 2), per_run(1000, 1, 2), 300'000, false},
          {"level_of_900_vs_9", per_step(900, true), per_step(9, true), 180'000},
          {"object_of_10000_vs_100", per_step(10'000, false), per_step(100, false), 300'000},
          {"two_workers_vs_one", per_run(8, 2, 4), per_run(8, 1, 4), 200'000}};
}

Figures memory_figures() {
  return {{"memory_of_a_parked_player_kib", kib_for_a_parked_player()},
          {"memory_growth_over_10000000_runs_bytes", heap_growth_over_ten_million_runs()}};
}

}  // namespace bench
