#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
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
};

struct Result {
  std::string name;
  double ratio;  // The median of troupe / peer over the rounds.
  double troupe_ns;
  double peer_ns;
};

// Times each side of each comparison `rounds` times, alternately.
[[nodiscard]] std::vector<Result> measure(const std::vector<Comparison>& comparisons, int rounds);

template <class Body>
[[nodiscard]] Seconds time(const Body& body) {
  const auto start = std::chrono::steady_clock::now();
  body();
  return std::chrono::steady_clock::now() - start;
}

[[nodiscard]] std::vector<Comparison> interaction_comparisons();
[[nodiscard]] std::vector<Comparison> exploration_comparisons();

[[nodiscard]] std::vector<Comparison> synchronizer_comparisons();

}  // namespace bench
