#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "troupe/observer.hpp"

namespace troupe {

// Percentiles may be up to an eighth too high; the count and the maximum are exact.
struct Latency {
  std::uint64_t count = 0;
  std::chrono::nanoseconds median{0};
  std::chrono::nanoseconds p99{0};
  std::chrono::nanoseconds p999{0};
  std::chrono::nanoseconds max{0};
};

struct InteractionMetrics {
  // Runs, by outcome.
  std::uint64_t normal = 0;
  std::uint64_t recovered = 0;
  std::uint64_t aborted = 0;
  std::uint64_t failed = 0;
  std::uint64_t unknown = 0;
  // Players that left without a run.
  std::uint64_t withdrawn = 0;
  // Stages, by the exception that they resolved to.
  std::map<std::string, std::uint64_t> resolved;

  Latency waiting;           // From a player's enrolment to the start of its role.
  Latency running;           // From the start of a run to its outcome.
  Latency raise_to_handler;  // From a stage's first raise to the start of its handler.
};

// Counters and latencies for each interaction. Its memory does not grow with the number of runs.
class Metrics final : public Observer {
 public:
  Metrics();
  ~Metrics() override;
  Metrics(const Metrics&) = delete;
  Metrics& operator=(const Metrics&) = delete;

  void on_event(const Event& event) noexcept override;

  // By the interaction's name. Any thread may call it.
  [[nodiscard]] std::map<std::string, InteractionMetrics> snapshot() const;

  // The same in Prometheus's text format, with the process's scans, stores, nodes and switches.
  // Serve it as "text/plain; version=0.0.4". Any thread may call it.
  [[nodiscard]] std::string prometheus_text() const;

 private:
  struct Books;
  void count(const Event& event);
  std::unique_ptr<Books> books_;
};

}  // namespace troupe
