#include "troupe/metrics.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <mutex>
#include <unordered_map>
#include <utility>

#include "runtime/inspectable.hpp"
#include "trace/prometheus.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe {
namespace detail {

// Counts in buckets that split each power of two into eight.
class Histogram {
 public:
  void add(std::chrono::nanoseconds time) {
    const auto value = static_cast<std::uint64_t>(std::max<std::int64_t>(time.count(), 0));
    const auto shift = static_cast<std::size_t>(std::bit_width(value >> 4U));
    ++buckets_.at(shift * 8 + (value >> shift));
    ++count_;
    max_ = std::max(max_, value);
  }

  [[nodiscard]] Latency summary() const {
    return {count_, per_mille(500), per_mille(990), per_mille(999), std::chrono::nanoseconds{max_}};
  }

 private:
  [[nodiscard]] std::chrono::nanoseconds per_mille(std::uint64_t rank) const {
    std::size_t bucket = 0;
    for (std::uint64_t below = buckets_[0]; below * 1000 < count_ * rank;)
      below += buckets_.at(++bucket);
    const std::size_t shift = bucket < 16 ? 0 : bucket / 8 - 1;
    const std::uint64_t highest = ((bucket - shift * 8 + 1) << shift) - 1;
    return std::chrono::nanoseconds{std::min(highest, max_)};
  }

  std::array<std::uint64_t, 488> buckets_{};
  std::uint64_t count_ = 0;
  std::uint64_t max_ = 0;
};

struct Tally {
  InteractionMetrics counts;
  Histogram waiting;
  Histogram running;
  Histogram raise_to_handler;
  InteractionSeries* series = nullptr;  // The same for Prometheus, perhaps shared with others.

  void count_outcome(std::string_view outcome) {
    for (std::size_t index = 0; index < series->runs.size(); ++index) {
      if (outcome == InteractionSeries::outcomes.at(index)) ++series->runs.at(index);
    }
    if (outcome == "normal") ++counts.normal;
    if (outcome == "recovered") ++counts.recovered;
    if (outcome == "aborted") ++counts.aborted;
    if (outcome == "failed") ++counts.failed;
    if (outcome == "unknown") ++counts.unknown;
  }
};

inline void add_to_both(Histogram& fine, Buckets& coarse, std::chrono::nanoseconds time) {
  fine.add(time);
  coarse.add(time);
}

struct RunTimes {
  TimePoint started;
  TimePoint first_raise = detail::never;
};

}  // namespace detail

using detail::RunTimes;
using detail::Tally;

struct Metrics::Books {
  std::mutex mutex;
  std::map<std::string, Tally> tallies;
  struct Wait {
    TimePoint since;
    std::size_t queues = 0;
  };
  std::unordered_map<std::uint64_t, Wait> waits;  // By player.
  std::unordered_map<std::uint64_t, RunTimes> runs;
  detail::SeriesTable series;

  Tally& tally_of(const std::string& interaction) {
    Tally& tally = tallies[interaction];
    if (tally.series == nullptr) tally.series = &series.of(interaction);
    return tally;
  }
};

Metrics::Metrics() : books_{std::make_unique<Books>()} {}
Metrics::~Metrics() = default;

void Metrics::on_event(const Event& event) noexcept {
  using enum Event::Kind;
  // Half of a plain run's events are of no use here.
  if (event.kind == role_finished || event.kind == asserted || event.kind == left) return;
  const std::lock_guard guard{books_->mutex};
  detail::if_memory_allows([&] { count(event); });
}

void Metrics::count(const Event& event) {
  using enum Event::Kind;
  Tally& tally = books_->tally_of(event.interaction->name);
  detail::InteractionSeries& series = *tally.series;
  if (event.kind == enrolled && !event.remote) books_->waits[event.player_id] = {event.time, 1};
  if (event.kind == offered)
    ++books_->waits.try_emplace(event.player_id, Books::Wait{event.time}).first->second.queues;
  if (event.kind == run_started) books_->runs[event.run] = {event.time};
  if (event.kind == withdrawn || event.kind == offer_dropped) {
    const auto wait = books_->waits.find(event.player_id);
    if (wait != books_->waits.end() && --wait->second.queues == 0) books_->waits.erase(wait);
    if (event.kind == withdrawn || !event.detail.empty()) {
      ++tally.counts.withdrawn;
      ++series.withdrawn;
    }
  }
  const auto run = books_->runs.find(event.run);
  if (run == books_->runs.end()) return;
  RunTimes& times = run->second;
  if (event.kind == role_started) {
    if (const auto entry = books_->waits.extract(event.player_id))
      add_to_both(tally.waiting, series.waiting, event.time - entry.mapped().since);
  } else if (event.kind == role_raised || event.kind == raised) {
    times.first_raise = std::min(times.first_raise, event.time);
  } else if (event.kind == resolved) {
    ++tally.counts.resolved[std::string{event.exception}];
    books_->series.count_resolution(series, event.exception);
  } else if (event.kind == stage_started && times.first_raise != detail::never) {
    add_to_both(tally.raise_to_handler, series.raise_to_handler,
                event.time - std::exchange(times.first_raise, detail::never));
  } else if (event.kind == run_ended) {
    tally.count_outcome(event.detail);
    add_to_both(tally.running, series.running, event.time - times.started);
    books_->runs.erase(run);
  }
}

std::map<std::string, InteractionMetrics> Metrics::snapshot() const {
  std::map<std::string, InteractionMetrics> all;
  const std::lock_guard guard{books_->mutex};
  for (const auto& [name, tally] : books_->tallies) {
    InteractionMetrics& metrics = all[name] = tally.counts;
    metrics.waiting = tally.waiting.summary();
    metrics.running = tally.running.summary();
    metrics.raise_to_handler = tally.raise_to_handler.summary();
  }
  return all;
}

std::string Metrics::prometheus_text() const {
  std::unique_lock guard{books_->mutex};
  const detail::SeriesTable series = books_->series;
  guard.unlock();
  return series.text(detail::snapshot_of_parts());
}

}  // namespace troupe
