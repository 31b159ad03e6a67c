#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "troupe/detail/claims.hpp"
#include "troupe/detail/view_lock.hpp"
#include "troupe/records.hpp"
#include "troupe/subatomic.hpp"

namespace troupe::detail {

// Queue<T>, for items of any type.
//
// A transaction sees the committed items, then those pushed by its ancestors from the top down,
// and then its own, less as many from the front as all of those have popped.
class ErasedQueue : public Subatomic {
 protected:
  using Item = std::shared_ptr<const void>;
  using Put = void (*)(Records&, std::uint64_t position, const void* item);

  explicit ErasedQueue(std::string name) : Subatomic{std::move(name)} {}
  ~ErasedQueue() override;

  void push_item(Item item);
  // Null if it is empty and the caller would rather not wait.
  [[nodiscard]] Item front_item(bool remove, bool wait) const;
  [[nodiscard]] std::size_t count_items() const;
  [[nodiscard]] std::vector<Item> committed_items() const;
  [[nodiscard]] std::size_t count_committed_items() const;

  // An item is stored under its position, counted from the first that was ever pushed.
  void load_items(std::uint64_t first, std::deque<Item> items);
  void save_items(Records& records, Put put) const;
  void save_commit_of(const TransactionId& transaction, Records& records, Put put) const;

 private:
  struct Work {
    std::vector<Item> pushed;
    std::size_t popped = 0;
  };
  struct View {
    std::size_t popped = 0;
    std::size_t pushed = 0;
  };

  void on_commit(const TransactionId& transaction) noexcept override;
  void on_abort(const TransactionId& transaction, const MaybeTransaction& heir) noexcept override;
  void on_nested_commit(const TransactionId& child, const TransactionId& parent) noexcept override;
  [[nodiscard]] MaybeTransaction ancestor_that_protects(
      const TransactionId& guard) const noexcept override;
  void pass_claims(const TransactionId& from, const MaybeTransaction& to);

  [[nodiscard]] View view_of(const TransactionId& transaction) const;
  [[nodiscard]] Item first_seen_by(const TransactionId& transaction, const View& view) const;

  mutable ViewLock view_lock_;  // For the next.
  std::deque<Item> committed_;
  std::uint64_t first_ = 0;
  mutable std::map<TransactionId, Work> work_;
  Claims pushers_;
  mutable Claims poppers_;
  mutable Claims saw_front_;  // What they did depends on nobody else popping.
  mutable Claims saw_back_;   // And on nobody else pushing.
};

}  // namespace troupe::detail
