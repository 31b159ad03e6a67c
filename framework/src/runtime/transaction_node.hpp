#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "troupe/detail/list.hpp"

namespace troupe::detail {

class TrackedWait;

// Waits from which the deadlock detector can be asked to search again.
struct WaitGroup {
  List<TrackedWait> waits;           // Guarded by the detector's mutex.
  std::atomic<std::size_t> size{0};  // May be read without it.
};

// A transaction's place in its tree, which is all that deadlock detection needs to know of it.
class TransactionNode {
 public:
  static constexpr std::size_t max_depth = 1000;

  TransactionNode(const TransactionNode&) = delete;
  TransactionNode& operator=(const TransactionNode&) = delete;

  [[nodiscard]] TransactionNode& root() const noexcept { return *root_; }
  [[nodiscard]] std::size_t depth() const noexcept { return depth_; }
  [[nodiscard]] std::uint64_t age() const noexcept { return age_; }
  // The enclosing transaction that is evaluating a guard, if there is one.
  [[nodiscard]] const TransactionNode* guard() const noexcept { return guard_.load(); }

  // Whether this is `other` or one of its ancestors.
  [[nodiscard]] bool encloses(const TransactionNode& other) const noexcept;
  // How many transactions enclose both.
  [[nodiscard]] std::size_t kinship(const TransactionNode& other) const noexcept;
  // The outermost transaction that encloses this one but not `other`, or null if there is none.
  [[nodiscard]] const TransactionNode* branch_apart_from(
      const TransactionNode& other) const noexcept;
  [[nodiscard]] bool younger_than(const TransactionNode& other) const noexcept;

  // Marks it and its ancestors as having lost a deadlock, but for the outermost `spared`.
  void mark_victim(std::size_t spared) noexcept;
  [[nodiscard]] bool is_victim() const noexcept { return victim_.load(std::memory_order_relaxed); }

  std::uint64_t owner = 0;                // The id of its player, unless it is a run's.
  WaitGroup waits_in_tree;                // Of a root.
  mutable std::uint64_t searched_in = 0;  // The detector's note, guarded by its mutex.

 protected:
  TransactionNode() noexcept = default;
  ~TransactionNode() = default;

  TransactionNode* parent_ = nullptr;
  TransactionNode* root_ = this;
  std::size_t depth_ = 0;
  std::uint64_t age_ = 0;
  std::atomic<TransactionNode*> guard_{nullptr};
  std::atomic<bool> victim_{false};

 private:
  [[nodiscard]] const TransactionNode& ancestor_at(std::size_t depth) const noexcept;
};

}  // namespace troupe::detail
