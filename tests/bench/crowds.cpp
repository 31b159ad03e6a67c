// Many players waiting for one shared object.

#include <deque>
#include <troupe/troupe.hpp>

#include "comparison.hpp"

namespace bench {
namespace {

// `crowd` transactions have done `hold`, and as many players wait behind them in `follow`. Times
// the drain, as the holders commit one by one.
template <class Object>
Seconds time_drain(std::int64_t crowd, void (*hold)(Object&, int), void (*follow)(Object&, int)) {
  Object object;
  std::deque<troupe::Semaphore> turns;
  std::int64_t served = 0;
  troupe::Runtime runtime{{.threads = 0}};
  const auto stay = [] { troupe::sleep_for(troupe::Duration::forever()); };  // It keeps its stack.
  for (int index = 0; index < crowd; ++index) {
    runtime.spawn("holder", [&, index, &turn = turns.emplace_back(false)] {
      troupe::atomically([&] {
        hold(object, index);
        turn.acquire();
      });
      stay();
    });
  }
  runtime.wait_until_idle();
  const Seconds taken = time([&] {
    for (int index = 0; index < crowd; ++index) {
      runtime.spawn("follower", [&, index] {
        follow(object, index);
        ++served;
        stay();
      });
    }
    runtime.wait_until_idle();
    require(served == 0, "a follower did not wait");
    for (troupe::Semaphore& turn : turns) {
      turn.release();
      runtime.wait_until_idle();
    }
  });
  require(served == crowd, "a follower was not served");
  return taken;
}

// One repetition is a whole drain.
template <class Object>
Comparison drains(const std::string& name, void (*hold)(Object&, int),
                  void (*follow)(Object&, int)) {
  const auto of = [=](std::int64_t crowd) {
    return [=](std::int64_t count) {
      Seconds taken{};
      for (; count > 0; --count) taken += time_drain(crowd, hold, follow);
      return taken;
    };
  };
  return {name + "_drain_of_1000_vs_100", of(1000), of(100), 1};
}

// Each popper goes back to waiting as soon as it has been served.
Work pop_among(int waiters) {
  return [waiters](std::int64_t count) {
    troupe::Queue<int> queue;
    std::int64_t popped = 0;
    troupe::Runtime runtime{{.threads = 0}};
    for (int waiter = 0; waiter < waiters; ++waiter) {
      runtime.spawn("popper", [&] {
        for (;;) popped += queue.pop();
      });
    }
    runtime.wait_until_idle();
    const Seconds taken = time([&] {
      for (std::int64_t pushed = 0; pushed < count; ++pushed) {
        queue.push(1);
        runtime.wait_until_idle();
      }
    });
    require(popped == count, "an item was not popped");
    return taken;
  };
}

using Queue = troupe::Queue<int>;
using Map = troupe::Map<int, int>;

}  // namespace

std::vector<Comparison> crowd_comparisons() {
  return {drains<troupe::Counter>(
              "counter", [](troupe::Counter& counter, int) { counter.add(1); },
              [](troupe::Counter& counter, int) { static_cast<void>(counter.value()); }),
          drains<Queue>(
              "queue", [](Queue& queue, int item) { queue.push(item); },
              [](Queue& queue, int) { static_cast<void>(queue.size()); }),
          drains<Map>(
              "map", [](Map& map, int) { static_cast<void>(map.scan()); },
              [](Map& map, int key) { map.put(key, 0); }),
          {"pop_among_1000_vs_100", pop_among(1000), pop_among(100), 10'000}};
}

}  // namespace bench
