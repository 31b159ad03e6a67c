#pragma once

#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "troupe/detail/erased_queue.hpp"

namespace troupe {

class Store;

// A first in, first out queue whose pushers run beside each other, and beside one popper of items
// that are committed. Items are in the order in which their pushers committed.
//
// Every call is a checkpoint. It belongs to the caller's transaction, or is one of its own, and may
// wait or throw Deadlock. Items are copied out, so that a pop can be undone. One that throws
// takes nothing, even if it is the copy that fails.
template <class T>
class Queue final : public detail::ErasedQueue {
 public:
  explicit Queue(std::string name = {}) : ErasedQueue{std::move(name)} {}

  // Waits for transactions that have seen the end of the queue.
  // NOLINTNEXTLINE(performance-unnecessary-value-param): it is moved, if it can be.
  void push(T item) { push_item(std::make_shared<T>(std::move(item))); }

  // Waits for an item.
  [[nodiscard]] T pop() {
    return take([this] { return value_of(front_item(true, true)); });
  }

  // These three wait only for transactions that could change the answer, or have used the front.
  [[nodiscard]] std::optional<T> try_pop() {
    return take([this] { return copy_of(front_item(true, false)); });
  }
  [[nodiscard]] std::optional<T> front() const { return copy_of(front_item(false, false)); }
  [[nodiscard]] bool empty() const { return !front_item(false, false); }

  // Waits for every other pusher and popper, and keeps new ones out.
  [[nodiscard]] std::size_t size() const { return count_items(); }

  // The items, front first, and their number, as last committed. These take no lock and are no part
  // of any transaction, so they wait for no run, and wake no guard. Not checkpoints.
  [[nodiscard]] std::vector<T> committed() const {
    std::vector<T> items;
    for (const Item& item : committed_items()) items.push_back(value_of(item));
    return items;
  }
  [[nodiscard]] std::size_t committed_size() const { return count_committed_items(); }

 private:
  friend class Store;

  template <class Pop>
  static auto take(const Pop& pop) {
    if constexpr (std::is_nothrow_copy_constructible_v<T>) {
      return pop();
    } else {
      return atomically(pop);
    }
  }
  static const T& value_of(const Item& item) { return *static_cast<const T*>(item.get()); }
  static std::optional<T> copy_of(const Item& item) {
    return item ? std::optional<T>{std::in_place, value_of(item)} : std::nullopt;
  }
  static void put(Records& records, std::uint64_t position, const void* item) {
    records.put(position, *static_cast<const T*>(item));
  }

  static std::string stored_type() { return Records::type_name<T>("queue"); }
  void load(const Records& records) {
    auto stored = records.read<std::uint64_t, T>();
    std::deque<Item> items;
    for (auto& [position, item] : stored) items.push_back(std::make_shared<T>(std::move(item)));
    load_items(stored.empty() ? 0 : stored.front().first, std::move(items));
  }
  void save(Records& records) const { save_items(records, put); }
  void save_commit(const TransactionId& transaction, Records& records) const {
    save_commit_of(transaction, records, put);
  }
};

}  // namespace troupe
