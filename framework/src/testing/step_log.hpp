#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "testing/chooser.hpp"

namespace troupe::detail {

// What one step touched. Resources are numbered in the order in which an execution first meets
// them.
class Footprint {
 public:
  struct Entry {
    std::uint64_t resource;  // 0 for the parts that belong to none.
    std::uint64_t part;
    bool writes;
  };

  void add(const Entry& entry);
  void clear() noexcept { entries_.clear(); }
  [[nodiscard]] const std::vector<Entry>& entries() const noexcept { return entries_; }

  // The two may be of different executions, whose numbers agree only up to `known`. Any two
  // resources beyond that might be the same one.
  [[nodiscard]] bool conflicts_with(const Footprint& other, std::uint64_t known) const noexcept;

 private:
  std::vector<Entry> entries_;
};

// The steps of one execution, and which of them had to come before which.
class StepLog final : public Tracker {
 public:
  struct Step {
    PlayerId player = 0;
    bool after_clock_moved = false;
    Footprint footprint;
    std::vector<std::size_t> causes;  // Steps that made this one possible.
  };

  // Two steps of different players conflict, and nothing but chance ordered them. To see the other
  // order, run one of `starters` in place of the step `first`.
  using RaceHandler = std::function<void(std::size_t first, const std::vector<PlayerId>& starters)>;

  StepLog() { clear(); }
  ~StepLog() = default;
  StepLog(const StepLog&) = delete;
  StepLog& operator=(const StepLog&) = delete;

  void clear() noexcept;
  void begin_step(PlayerId player, bool after_clock_moved);
  // Ignores whatever else the execution does.
  void close() noexcept { open_ = false; }

  [[nodiscard]] bool is_open() const noexcept { return open_; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] const Step& operator[](std::size_t index) const { return steps_[index]; }
  [[nodiscard]] std::uint64_t resources_met() const noexcept { return resources_met_; }

  // Reports each race whose second step is `from` or later.
  void find_races(std::size_t from, const RaceHandler& handle);

  void touch(const Resource* resource, std::uint64_t part, Touch how) noexcept override;
  void enable(const PlayerState& player) noexcept override;
  void follow(std::size_t earlier) noexcept override;
  [[nodiscard]] std::size_t step() const noexcept override { return size_ - 1; }

 private:
  [[nodiscard]] bool recording() const noexcept { return open_ && size_ > 0; }
  // A vector clock: for each player, one more than its latest step that `step` comes after.
  [[nodiscard]] std::span<std::uint32_t> clock(std::size_t step) noexcept {
    return {&clocks_[step * players_], players_};
  }
  [[nodiscard]] bool precedes(std::size_t earlier, std::size_t later) noexcept {
    return clock(later)[steps_[earlier].player] > earlier;
  }
  void join(std::size_t earlier, std::size_t later) noexcept;
  [[nodiscard]] std::vector<PlayerId> starters(std::size_t first, std::size_t second);

  std::vector<Step> steps_;  // Kept, with their buffers, from one execution to the next.
  std::size_t size_ = 0;
  bool open_ = true;
  std::uint64_t execution_ = 0;
  std::uint64_t resources_met_ = 0;
  // By player: the steps that its next one comes after.
  std::vector<std::vector<std::size_t>> next_causes_;
  std::size_t players_ = 0;
  std::vector<std::uint32_t> clocks_;
};

}  // namespace troupe::detail
