// What the machine itself adds to the time from a raise to its handler, with none of Troupe in the
// way: waking a Boost fiber on another thread, one throw, and the system's own interruptions.

#include <benchmark/benchmark.h>

#include <array>
#include <atomic>
#include <boost/fiber/barrier.hpp>
#include <boost/fiber/condition_variable.hpp>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/mutex.hpp>
#include <boost/fiber/operations.hpp>
#include <deque>
#include <thread>

#include "comparison.hpp"

namespace bench {
namespace {

using Clock = std::chrono::steady_clock;

double microseconds_since(Clock::time_point start) {
  return Seconds{Clock::now() - start}.count() * 1e6;
}

// Pairs of fibers that keep meeting, on the calling thread. Each writes to about as much of its
// stack as a player does.
class BusyFibers {
 public:
  explicit BusyFibers(std::size_t count) {
    while (fibers_.size() < count) {
      if (fibers_.size() % 2 == 0) pairs_.emplace_back();
      fibers_.emplace_back([this, &pair = pairs_.back()] { keep_meeting(pair); });
    }
  }
  ~BusyFibers() {
    is_ending_ = true;
    for (boost::fibers::fiber& fiber : fibers_) fiber.join();
  }
  BusyFibers(const BusyFibers&) = delete;
  BusyFibers& operator=(const BusyFibers&) = delete;

 private:
  struct Pair {
    boost::fibers::barrier barrier{2};
    bool parts = false;
  };

  void keep_meeting(Pair& pair) const {
    while (!pair.parts) {
      std::array<char, 2048> frame{};
      benchmark::DoNotOptimize(frame);
      if (pair.barrier.wait()) pair.parts = is_ending_;
      pair.barrier.wait();
    }
  }

  bool is_ending_ = false;
  std::deque<Pair> pairs_;
  std::vector<boost::fibers::fiber> fibers_;
};

[[gnu::noinline]] void throw_once() { throw std::exception{}; }

double time_one_throw() {
  const Clock::time_point start = Clock::now();
  try {
    throw_once();
  } catch (const std::exception& caught) {
    benchmark::DoNotOptimize(&caught);
  }
  return microseconds_since(start);
}

// Two fibers on two threads wake each other in turn, and each throws once when it is woken.
void add_bare_latencies(Figures& figures, const std::string& load, std::size_t busy,
                        std::size_t count) {
  boost::fibers::mutex mutex;
  boost::fibers::condition_variable changed;
  std::vector<double> wakes;
  std::vector<double> throws;
  Clock::time_point woken_at = Clock::now();
  const auto take_turns = [&](std::size_t side) {
    const BusyFibers crowd{busy};
    std::unique_lock lock{mutex};
    while (wakes.size() < count) {
      changed.wait(lock, [&] { return wakes.size() % 2 == side; });
      wakes.push_back(microseconds_since(woken_at));
      throws.push_back(time_one_throw());
      woken_at = Clock::now();
      changed.notify_one();
    }
  };
  static_cast<void>(time_party(2, [&](std::size_t side) { return std::thread{take_turns, side}; }));
  add_percentiles(figures, "bare_wake_" + load, std::move(wakes));
  add_percentiles(figures, "bare_throw_" + load, std::move(throws));
}

void add_cold_throws(Figures& figures, const std::string& load, std::size_t busy) {
  std::vector<double> throws(cold_samples);
  const BusyFibers crowd{busy};
  for (double& microseconds : throws) {
    boost::this_fiber::sleep_for(time_to_cool);
    microseconds = time_one_throw();
  }
  add_median(figures, "bare_cold_throw_" + load, std::move(throws));
}

// How late a thread that does nothing but watch is to see a change, while both cores are in use.
// That is only ever the system's doing.
void add_stalls(Figures& figures, std::size_t count) {
  std::vector<double> samples;
  samples.reserve(count);
  std::atomic<Clock::time_point> sent_at;
  const std::jthread watcher{[&] {
    while (samples.size() < count) {
      const Clock::time_point time = sent_at.load();
      if (time == Clock::time_point{}) continue;
      samples.push_back(microseconds_since(time));
      sent_at.store({});
    }
  }};
  for (std::size_t sent = 0; sent < count; ++sent) {
    const Clock::time_point start = Clock::now();
    while (microseconds_since(start) < 1000) continue;
    sent_at.store(Clock::now());
    while (sent_at.load() != Clock::time_point{}) continue;
  }
  add_percentiles(figures, "bare_spinning_thread", samples);
}

}  // namespace

Figures bare_latency_figures() {
  Figures figures;
  add_bare_latencies(figures, "idle", 0, 20'000);
  add_bare_latencies(figures, "beside_1000_busy", 1000, 10'000);
  add_cold_throws(figures, "idle", 0);
  add_cold_throws(figures, "beside_1000_busy", 1000);
  add_stalls(figures, 10'000);
  return figures;
}

}  // namespace bench
