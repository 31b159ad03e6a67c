// A device that serves whichever of several lines is ready, beside the same with a condition
// variable.

#include <boost/fiber/all.hpp>
#include <deque>
#include <troupe/troupe.hpp>

#include "comparison.hpp"

namespace bench {
namespace {

// One line at a time is ready, each in turn, so every other offer is made and dropped.
Work choosing(std::size_t lines) {
  return [=](std::int64_t count) {
    const troupe::Role<> line{"line"};
    const troupe::Role<> capper{"capper"};
    const auto nothing = [](troupe::Act&) {};
    std::vector<troupe::Interaction> caps;
    std::vector<troupe::Offer> offers;
    while (caps.size() < lines) {
      caps.push_back(troupe::define("cap").role(line, nothing).role(capper, nothing).build());
      offers.push_back(caps.back().offer(capper));
    }
    const auto play = [&](std::size_t player) {
      for (std::size_t run = 0; std::cmp_less(run, count); ++run) {
        if (player == 0) {
          require(troupe::play_any(offers).index == run % lines, "the wrong offer was played");
        } else {
          caps[run % lines].play(line);
        }
      }
    };
    troupe::Runtime runtime;
    return time_party(2, [&](std::size_t player) {
      return runtime.spawn("player", [&, player] { play(player); });
    });
  };
}

// The capper looks for a line whose flag is set, and the two then meet at a barrier twice.
Work choosing_by_hand(std::size_t lines) {
  return [=](std::int64_t count) {
    boost::fibers::mutex mutex;
    boost::fibers::condition_variable changed;
    std::deque<bool> ready(lines);
    boost::fibers::barrier meeting{2};
    const auto play = [&](std::size_t player) {
      for (std::size_t run = 0; std::cmp_less(run, count); ++run) {
        std::unique_lock lock{mutex};
        if (player == 0) {
          changed.wait(lock, [&] { return std::ranges::find(ready, true) != ready.end(); });
          *std::ranges::find(ready, true) = false;
        } else {
          ready[run % lines] = true;
          changed.notify_one();
        }
        lock.unlock();
        meeting.wait();
        meeting.wait();
      }
    };
    return time_party(2, [&](std::size_t player) { return boost::fibers::fiber{play, player}; });
  };
}

}  // namespace

std::vector<Comparison> choice_comparisons() {
  return {{"choice_of_2_vs_flags", choosing(2), choosing_by_hand(2), 20'000},
          {"choice_of_64_vs_flags", choosing(64), choosing_by_hand(64), 2000}};
}

}  // namespace bench
