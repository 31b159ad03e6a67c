#pragma once

#include <deque>
#include <string>
#include <vector>

#include "cluster/binding.hpp"
#include "cluster/mirror.hpp"

namespace troupe::cluster::detail {

// What a node has to write, in order, until it has seen it come back. Whatever has gathered while
// one transaction was under way goes in the next.
class Outbox {
 public:
  struct Item {
    enum class Kind : std::uint8_t {
      move,   // In the log of `run`.
      put,    // `value` under `key`, on the lease. If it is `waiting`, then like `form` too.
      erase,  // `key`.
      form,   // A run of `bound` in `lane`, if there is still a cast for it.
      clean,  // `run` and its log.
      beat,   // Nothing, to see that the way there and back is open.
    };
    Kind kind = Kind::beat;
    std::string key = {};
    std::string value = {};
    std::string lane = {};
    std::string run = {};
    Move move = {};
    const Bound* bound = nullptr;
    std::optional<Waiting> waiting = {};
    bool own_run = false;     // It cannot be cleaned away before this is written.
    std::string ticket = {};  // Of a player that wants to know when it is back.
    bool urgent = true;       // Otherwise it waits a little for company.

    std::uint64_t number = 0;
    std::int64_t batch = 0;
    TimePoint time = {};  // Of posting, and then of sending.
  };

  Outbox(Incarnation incarnation, std::int64_t lease) : incarnation_{incarnation}, lease_{lease} {}

  std::uint64_t post(Item item);
  [[nodiscard]] TimePoint due() const noexcept { return due_; }
  // The operations of the next transaction, which is number `batch`.
  [[nodiscard]] Json take(const Mirror& mirror, std::int64_t batch);
  // Drops the items of the batches up to this one, and returns their tickets.
  [[nodiscard]] std::vector<std::string> confirm(std::int64_t batch);

  [[nodiscard]] bool is_back(std::uint64_t number) const noexcept {
    return items_.empty() || items_.front().number > number;
  }
  [[nodiscard]] TimePoint oldest_sent() const noexcept {
    return sent_ > 0 ? items_.front().time : never;
  }
  [[nodiscard]] const std::deque<Item>& items() const noexcept { return items_; }

 private:
  // Returns its size in bytes.
  std::size_t add_run(const Item& item, const Mirror& mirror, Json& operations) const;

  const Incarnation incarnation_;
  const std::int64_t lease_;
  std::deque<Item> items_;
  std::size_t sent_ = 0;
  std::uint64_t posted_ = 0;
  TimePoint due_ = never;
};

}  // namespace troupe::cluster::detail
