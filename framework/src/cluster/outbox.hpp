#pragma once

#include <algorithm>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "cluster/node_state.hpp"

namespace troupe::cluster::detail {

// The moves that a node has made in one log, in order, until it has seen them come back. Whatever
// has gathered while one transaction was under way goes in the next.
class Outbox {
 public:
  struct Item {
    std::string move;
    std::shared_ptr<StopRequest> stop = nullptr;  // To be made again if this never comes back.
  };

  // It is to be sent no later than `due`.
  void post(Item item, TimePoint due);
  // Even if it has nothing.
  void send_by(TimePoint due) noexcept { due_ = std::min(due_, due); }
  [[nodiscard]] TimePoint due() const noexcept { return due_; }

  // The moves for the entry of transaction number `batch`. They use up `room`, in bytes, and may
  // exceed it by one move if that is `whole`.
  [[nodiscard]] std::vector<std::string> take(std::int64_t batch, std::size_t& room, bool whole);
  // Returns when that entry was sent, or nothing if it was not the next to be expected.
  [[nodiscard]] std::optional<TimePoint> confirm(std::int64_t batch);

  [[nodiscard]] bool is_empty() const noexcept {
    return due_ == never && items_.empty() && sent_.empty();
  }
  [[nodiscard]] TimePoint oldest_sent() const noexcept {
    return sent_.empty() ? never : sent_.front().time;
  }
  [[nodiscard]] const std::deque<Item>& items() const noexcept { return items_; }

 private:
  struct Sent {
    std::int64_t batch = 0;
    std::size_t items = 0;
    TimePoint time;
  };

  std::deque<Item> items_;
  std::deque<Sent> sent_;
  std::size_t items_sent_ = 0;
  TimePoint due_ = never;
};

}  // namespace troupe::cluster::detail
