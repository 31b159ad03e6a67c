#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "runtime/tracked_wait.hpp"

namespace troupe::detail {

class TransactionStatus;

// Waits for a transaction to end.
class EndListener : public ListLink<TransactionStatus> {
 public:
  EndListener(const EndListener&) = delete;
  EndListener& operator=(const EndListener&) = delete;

  // Called under a spin lock.
  virtual void transaction_ended(Wakeups& wakeups) noexcept = 0;

 protected:
  EndListener() = default;
  ~EndListener() = default;
};

// What a TransactionId refers to: a transaction's place in the tree, and how it ended.
class TransactionStatus {
 public:
  // A run and its `attempt` are one transaction to the lock manager.
  enum class Kind : std::uint8_t { plain, run, attempt };
  TransactionStatus(std::shared_ptr<TransactionStatus> its_parent, Kind its_kind,
                    const TransactionNode& transaction) noexcept;

  // Returns the timestamp.
  std::uint64_t commit() noexcept;
  void abort() noexcept;

  // Tells the listeners, once the hooks have run.
  void announce_end() noexcept;

  // The listener is told at once if the end has already been announced.
  void listen(EndListener& listener) noexcept;
  void stop_listening(EndListener& listener) noexcept;
  // Shows the transaction as a blocker, unless it has ended.
  void show_transaction(const BlockerVisitor& visit) const noexcept;

  [[nodiscard]] bool is_open() const noexcept { return end() == open; }
  [[nodiscard]] bool has_aborted() const noexcept { return end() == aborted; }
  // 0 unless it has committed, to its parent if it has one.
  [[nodiscard]] std::uint64_t timestamp() const noexcept;

  [[nodiscard]] const TransactionStatus& ancestor_at(std::size_t level) const noexcept;
  [[nodiscard]] bool encloses(const TransactionStatus& other) const noexcept {
    return &other.ancestor_at(depth) == this;
  }
  // The outermost that encloses `status` but not `other`. There must be one.
  [[nodiscard]] static std::shared_ptr<const TransactionStatus> branch_apart(
      const std::shared_ptr<TransactionStatus>& status, const TransactionStatus& other) noexcept;

  const std::shared_ptr<TransactionStatus> parent;
  const std::size_t depth;
  const std::size_t transaction_depth;  // Which does not count attempts.
  const std::uint64_t serial;
  const Kind kind;

 private:
  static constexpr std::uint64_t open = 0;
  static constexpr std::uint64_t aborted = ~std::uint64_t{0};
  static constexpr std::uint64_t committing = aborted - 1;

  [[nodiscard]] std::uint64_t end() const noexcept;

  std::atomic<std::uint64_t> end_{open};  // One of those three, or the timestamp.
  Resource resource_;

  mutable UntrackedSpinLock mutex_;
  const TransactionNode* transaction_;  // Null once its end has been announced.
  List<EndListener, TransactionStatus> listeners_;
};

}  // namespace troupe::detail
