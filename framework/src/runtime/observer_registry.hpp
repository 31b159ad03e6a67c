#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "runtime/fork.hpp"
#include "troupe/observer.hpp"

namespace troupe::detail {

class PlayerState;

using Observers = std::shared_ptr<const std::vector<std::shared_ptr<Observer>>>;

// The observers of one world: a simulation, or the real one. Thread-safe.
// The counter of runs has a cache line of its own.
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding)
class ObserverRegistry {
 public:
  [[nodiscard]] static ObserverRegistry& of(const PlayerState& player) noexcept;

  void add(const std::shared_ptr<Observer>& observer);
  void remove(const std::shared_ptr<Observer>& observer);

  // Null if there are none.
  [[nodiscard]] Observers observers() {
    if (!attended_.load(std::memory_order_relaxed)) return nullptr;
    const std::lock_guard guard{mutex};
    return observers_;
  }

  [[nodiscard]] std::uint64_t next_run_id() noexcept {
    return runs_.fetch_add(1, std::memory_order_relaxed) + 1;
  }

  // Of the real world, and in no order. Each thread takes a range, so that they share no cache
  // line.
  [[nodiscard]] std::uint64_t any_run_id() noexcept {
    constexpr std::uint64_t range = 256;
    constinit thread_local std::uint64_t taken = 0;
    constinit thread_local std::uint64_t end = 0;
    if (taken == end) end = (taken = runs_.fetch_add(range, std::memory_order_relaxed)) + range;
    return ++taken;
  }

  [[nodiscard]] std::uint64_t next_player_id() noexcept {
    return players_.fetch_add(1, std::memory_order_relaxed) + 1;
  }

  // For a simulation, between executions.
  void reset() noexcept;

 private:
  template <class Edit>
  void change(const Edit& edit);

  static inline constinit std::mutex mutex;
  static inline const HeldAcrossFork<mutex> across_fork;

  std::atomic<bool> attended_{false};
  Observers observers_;
  std::atomic<std::uint64_t> players_{0};
  alignas(64) std::atomic<std::uint64_t> runs_{0};
};

}  // namespace troupe::detail
