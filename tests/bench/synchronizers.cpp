// A pool of tools under a synchronizer, beside the monitor that one would write by hand, and a long
// queue beside a short one.

#include <condition_variable>
#include <mutex>
#include <thread>
#include <troupe/troupe.hpp>

#include "comparison.hpp"

namespace bench {
namespace {

namespace sysl = troupe::sysl;

constexpr int tools = 10;

// Operations exclude each other, and run outside the mutex, as a synchronizer's do.
class HandWrittenPool {
 public:
  void begin(int change) {
    std::unique_lock lock{mutex_};
    changed_.wait(lock, [&] { return !busy_ && spare_ + change >= 0 && spare_ + change <= tools; });
    busy_ = true;
  }
  void end(int change) {
    const std::lock_guard lock{mutex_};
    busy_ = false;
    spare_ += change;
    changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool busy_ = false;
  int spare_ = tools;
};

// On a thread, since the C library's mutexes take a short cut in a process that has never had one.
template <class Body>
Seconds time_on_a_thread(const Body& body) {
  Seconds taken{};
  std::thread{[&] { taken = time(body); }}.join();
  return taken;
}

Seconds pool_by_hand(std::int64_t count) {
  HandWrittenPool pool;
  return time_on_a_thread([&] {
    for (std::int64_t i = 0; i < count; ++i) {
      const int change = i % 2 == 0 ? -1 : 1;
      pool.begin(change);
      pool.end(change);
    }
  });
}

Seconds pool_by_rules(std::int64_t count) {
  sysl::Builder rules{"pool"};
  const auto take = rules.operation("take");
  const auto give = rules.operation("give");
  const auto spare = rules.state("spare", tools);
  rules.change(take, spare, spare - 1);
  rules.change(give, spare, spare + 1);
  rules.always(spare >= 0 && spare <= tools);
  rules.exclude({take, give});
  troupe::Synchronizer pool{rules.build()};
  return time_on_a_thread([&] {
    for (std::int64_t i = 0; i < count; ++i) pool.perform(i % 2 == 0 ? take : give);
  });
}

// Each player asks again as soon as it has been served, so that the queue keeps its length.
Seconds queue_of(int waiters, std::int64_t count) {
  sysl::Builder rules{"queue"};
  const auto serve = rules.operation("serve");
  rules.exclude(serve);
  rules.first_come_first(serve);
  troupe::Synchronizer queue{rules.build()};
  troupe::Operation first = queue.request(serve);
  std::int64_t left = count;
  troupe::Semaphore done{false};
  troupe::Runtime runtime;
  for (int i = 0; i < waiters; ++i) {
    runtime.spawn("waiter", [&] {
      for (;;) {
        troupe::Operation turn = queue.request(serve);
        if (--left == 0) done.release(), troupe::sleep_for(troupe::Duration::forever());
        turn.complete();
      }
    });
  }
  runtime.wait_until_idle();
  return time([&] {
    first.complete();
    done.acquire();
  });
}

}  // namespace

std::vector<Comparison> synchronizer_comparisons() {
  return {{"synchronizer_vs_mutex_and_condition", pool_by_rules, pool_by_hand, 500'000},
          {"queue_of_10000_vs_100", std::bind_front(queue_of, 10'000),
           std::bind_front(queue_of, 100), 100'000}};
}

}  // namespace bench
