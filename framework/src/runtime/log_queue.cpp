#include "runtime/log_queue.hpp"

#include <algorithm>
#include <utility>

#include "runtime/helper_thread.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {

void LogQueue::add(LogLine line) {
  const std::lock_guard guard{mutex_};
  if (!carrier_.joinable()) {
    carrier_ = std::thread{[this] { carry_lines(); }};
    set_up_helper_thread(carrier_.native_handle(), "troupe-log");
  }
  lines_.push_back(std::move(line));
  ++added_;
  if (lines_.size() > capacity) {
    lines_.pop_front();
    ++dropped_;
  }
  line_added_.notify_one();
}

void LogQueue::carry_lines() noexcept {
  std::unique_lock guard{mutex_};
  for (;;) {
    line_added_.wait(guard, [this] { return !lines_.empty(); });
    const LogLine line = std::move(lines_.front());
    lines_.pop_front();
    const std::uint64_t number = added_ - lines_.size();
    guard.unlock();
    const bool is_written = if_memory_allows([&] { outlet_.write(line); });
    guard.lock();
    if (!is_written) ++dropped_;
    finished_ = number;
    line_written_.notify_all();
  }
}

bool LogQueue::flush(Duration timeout) {
  std::unique_lock guard{mutex_};
  const auto limit = std::min<std::chrono::nanoseconds>(timeout.length(), std::chrono::years{1});
  return line_written_.wait_for(guard, limit, [this, last = added_] { return finished_ >= last; });
}

std::uint64_t LogQueue::dropped() {
  const std::lock_guard guard{mutex_};
  return dropped_;
}

}  // namespace troupe::detail
