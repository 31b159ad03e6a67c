#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace bench {

using Seconds = std::chrono::duration<double>;

// Does one piece of work `count` times, and returns how long that took, leaving out the set-up.
using Work = std::function<Seconds(std::int64_t count)>;

// Troupe and a peer doing the same job.
struct Comparison {
  std::string name;
  Work troupe;
  Work peer;
  std::int64_t batch;  // Enough repetitions to take some tens of milliseconds.
  bool quick = true;   // Whether it is among those of --quick.
  // The two sides would run on different cores, and a virtual machine's can differ by a half.
  bool on_one_core = false;
};

// Something that is measured without a peer.
using Figures = std::vector<std::pair<std::string, double>>;

// The median and the tail of some times in microseconds.
void add_percentiles(Figures& figures, const std::string& name, std::vector<double> samples);
void add_median(Figures& figures, const std::string& name, std::vector<double> samples);

// After so long, what a throw needs has left the processor's nearer caches.
inline constexpr std::chrono::milliseconds time_to_cool{20};
inline constexpr int cold_samples = 200;

struct Result {
  std::string name;
  double ratio;  // The median of troupe / peer over the rounds.
  double troupe_ns;
  double peer_ns;
};

// Times each side `rounds` times, alternately.
[[nodiscard]] Result measure(const Comparison& comparison, int rounds);

template <class Body>
[[nodiscard]] Seconds time(const Body& body) {
  const auto start = std::chrono::steady_clock::now();
  body();
  return std::chrono::steady_clock::now() - start;
}

// Starts `members` of something that can be joined, by calling `start(index)`, and times them.
template <class Start>
[[nodiscard]] Seconds time_party(std::size_t members, const Start& start) {
  return time([&] {
    std::vector<decltype(start(0))> party;
    party.reserve(members);
    for (std::size_t index = 0; index < members; ++index) party.push_back(start(index));
    for (auto& member : party) member.join();
  });
}

inline void require(bool condition, const char* what) {
  if (!condition) throw std::runtime_error{std::string{"a benchmark has gone wrong: "} + what};
}

[[nodiscard]] std::vector<Comparison> interaction_comparisons();
[[nodiscard]] std::vector<Comparison> recovery_comparisons();
[[nodiscard]] std::vector<Comparison> trip_comparisons();
[[nodiscard]] std::vector<Comparison> choice_comparisons();
[[nodiscard]] std::vector<Comparison> transfer_comparisons();
[[nodiscard]] std::vector<Comparison> durable_comparisons();
[[nodiscard]] std::vector<Comparison> contention_comparisons();
[[nodiscard]] std::vector<Comparison> scale_comparisons();
[[nodiscard]] std::vector<Comparison> crowd_comparisons();
[[nodiscard]] std::vector<Comparison> exploration_comparisons();
[[nodiscard]] std::vector<Comparison> synchronizer_comparisons();
[[nodiscard]] std::vector<Comparison> cluster_comparisons();
[[nodiscard]] std::vector<Comparison> signal_comparisons();
[[nodiscard]] std::vector<Comparison> console_comparisons();

[[nodiscard]] Figures bug_figures();
[[nodiscard]] Figures latency_figures();
[[nodiscard]] Figures bare_latency_figures();
[[nodiscard]] Figures etcd_transaction_figures();
[[nodiscard]] Figures snapshot_figures();
[[nodiscard]] Figures edge_latency_figures();
[[nodiscard]] Figures memory_figures();

}  // namespace bench
