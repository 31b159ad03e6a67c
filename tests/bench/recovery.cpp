// One role raises, three are interrupted, and an empty handler commits.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <thread>

#include "meeting.hpp"

#include "support/process.hpp"

namespace bench {
namespace {

using troupe::Act;

struct Jam : std::exception {};

class Mishap {
 public:
  static constexpr std::size_t size = 4;

  // The last role calls `before_raising`, by when the others are waiting; each calls `in_handler`.
  explicit Mishap(
      const std::function<void()>& before_raising = [] {},
      const std::function<void()>& in_handler = [] {})
      : interaction_{build(before_raising, in_handler)} {}

  void play(std::size_t role, std::int64_t count) const {
    for (std::int64_t run = 0; run < count; ++run)
      require(interaction_.play(roles_[role]).recovered(), "a run has not recovered");
  }

 private:
  [[nodiscard]] troupe::Interaction build(const std::function<void()>& before_raising,
                                          const std::function<void()>& in_handler) const {
    auto definition = troupe::define("mishap").exceptions(troupe::ExceptionTree{}.add<Jam>("jam"));
    troupe::Handler handler = troupe::handler("clear");
    for (const troupe::Role<>& role : roles_) {
      handler.role(role, [=](Act&) { in_handler(); });
      if (&role != &roles_.back())
        definition.role(role, [](Act&) { troupe::sleep_for(troupe::Duration::forever()); });
    }
    definition.role(roles_.back(), [=](Act&) {
      troupe::yield();
      before_raising();
      throw Jam{};
    });
    return definition.on<Jam>(handler).build();
  }

  using Role = troupe::Role<>;
  std::array<Role, size> roles_{Role{"a"}, Role{"b"}, Role{"c"}, Role{"d"}};
  troupe::Interaction interaction_;
};

Seconds time_mishaps(const Mishap& mishap, troupe::Runtime& runtime, std::int64_t count) {
  return time_party(Mishap::size, [&](std::size_t role) {
    return runtime.spawn("player", [&, role] { mishap.play(role, count); });
  });
}

Seconds recover(std::int64_t count) {
  const Mishap mishap;
  troupe::Runtime runtime;  // NOLINT(misc-const-correctness): it spawns the players.
  return time_mishaps(mishap, runtime, count);
}

struct Cleanup {
  Cleanup() = default;
  ~Cleanup() { benchmark::DoNotOptimize(this); }
  Cleanup(const Cleanup&) = delete;
  Cleanup& operator=(const Cleanup&) = delete;
};

template <int Frames>
[[gnu::noinline]] void throw_through() {
  const Cleanup cleanup;
  if constexpr (Frames > 1) {
    throw_through<Frames - 1>();
  } else {
    throw Jam{};
  }
}

Seconds four_throws(std::int64_t count) {
  return time([&] {
    for (std::int64_t i = 0; i < 4 * count; ++i) {
      try {
        throw_through<3>();
      } catch (const Jam& jam) {
        benchmark::DoNotOptimize(&jam);
      }
    }
  });
}

Seconds erlang(std::int64_t count) {
  const support::Process::Result result = support::run_program(
      {"escript", CHECKOUT "/tests/bench/recovery.escript", std::to_string(count)});
  require(result.status == 0, "escript has failed");
  return std::chrono::nanoseconds{std::stoll(result.out)};
}

// From just before the throw until the last role is in the handler, with two roles on each worker.
// In microseconds. The role that raises first sleeps for `quiet`.
std::vector<double> latencies_beside(std::size_t busy, std::int64_t count,
                                     troupe::Duration quiet = {}) {
  std::vector<double> samples;
  samples.reserve(static_cast<std::size_t>(count));
  troupe::TimePoint raised_at;
  std::atomic<std::size_t> arrivals = 0;
  const Mishap mishap{[&] {
                        if (quiet != troupe::Duration{}) troupe::sleep_for(quiet);
                        raised_at = troupe::now();
                      },
                      [&] {
                        if (++arrivals % Mishap::size == 0)
                          samples.push_back(Seconds{troupe::now() - raised_at}.count() * 1e6);
                      }};
  std::vector<Meeting> meetings;
  while (meetings.size() < busy) meetings.emplace_back(2);
  troupe::Runtime runtime{{.threads = 2}};
  for (std::size_t player = 0; player < 2 * busy; ++player) {
    runtime.spawn("busy", [&, player] {
      meetings[player / 2].play(player % 2, std::numeric_limits<std::int64_t>::max());
    });
  }
  static_cast<void>(time_mishaps(mishap, runtime, count));
  return samples;
}

}  // namespace

std::vector<Comparison> recovery_comparisons() {
  return {{"recovery_vs_throws", recover, four_throws, 5000, true, true},
          {"recovery_vs_erlang", recover, erlang, 10'000, false}};
}

Figures latency_figures() {
  Figures figures;
  add_percentiles(figures, "latency_idle", latencies_beside(0, 100'000));
  add_percentiles(figures, "latency_beside_1000_busy", latencies_beside(1000, 10'000));
  add_median(figures, "cold_latency_idle", latencies_beside(0, cold_samples, time_to_cool));
  add_median(figures, "cold_latency_beside_1000_busy",
             latencies_beside(1000, cold_samples, time_to_cool));
  return figures;
}

}  // namespace bench
