#include "cluster/outbox.hpp"

#include <algorithm>

namespace troupe::cluster::detail {

void Outbox::post(Item item, TimePoint due) {
  items_.push_back(std::move(item));
  send_by(due);
}

std::vector<std::string> Outbox::take(std::int64_t batch, std::size_t& room, bool whole) {
  std::vector<std::string> moves;
  for (; items_sent_ < items_.size(); ++items_sent_) {
    const std::string& move = items_[items_sent_].move;
    if (move.size() > room && !(whole && moves.empty())) break;
    room -= std::min(room, move.size());
    moves.push_back(move);
  }
  sent_.push_back({batch, moves.size(), now()});
  if (items_sent_ == items_.size()) due_ = never;
  return moves;
}

std::optional<TimePoint> Outbox::confirm(std::int64_t batch) {
  if (sent_.empty() || sent_.front().batch != batch) return std::nullopt;
  const Sent sent = sent_.front();
  sent_.pop_front();
  items_.erase(items_.begin(), items_.begin() + static_cast<std::ptrdiff_t>(sent.items));
  items_sent_ -= sent.items;
  return sent.time;
}

}  // namespace troupe::cluster::detail
