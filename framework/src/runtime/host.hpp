#pragma once

#include <deque>
#include <map>
#include <memory>
#include <stop_token>

#include "runtime/worker.hpp"
#include "troupe/detail/poll_notifier.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {

// A thread of the application's that is a worker between its own jobs. Boost.Fiber has one
// scheduler for each thread, so all the polled runtimes of a thread share it, and it lasts as long
// as the thread and they do.
class Host final : private PollNotifier, public std::enable_shared_from_this<Host> {
 public:
  static inline constinit thread_local Host* current = nullptr;
  [[nodiscard]] static std::shared_ptr<Host> of_this_thread();

  ~Host() = default;
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;

  [[nodiscard]] Worker& worker() noexcept { return worker_; }
  [[nodiscard]] StackPool& stacks_of(std::size_t size) {
    return stacks_.try_emplace(size, size).first->second;
  }
  // Whether the caller is the thread itself, and not one of its fibers.
  [[nodiscard]] bool is_caller() const noexcept { return current == this && worker_.is_in_main(); }
  TimePoint poll(Duration limit) noexcept;

  // The thread is ending. Gives its players a moment to undo their runs, and abandons the rest.
  void depart() noexcept;
  [[nodiscard]] std::stop_token departing() const noexcept { return departing_.get_token(); }
  // Whether its fibers will never run again.
  [[nodiscard]] bool has_departed() const noexcept { return departed_; }

  [[nodiscard]] std::atomic<std::size_t>& runtimes() const noexcept {
    return worker_.requests()->runtimes;
  }

  std::deque<std::pair<LogLevel, std::string>> log_lines;
  bool logging = false;

 private:
  Host();
  void notify() noexcept override;

  const std::shared_ptr<PlayerState> thread_ = PlayerState::current().shared_from_this();
  std::map<std::size_t, StackPool> stacks_;
  std::stop_source departing_;
  std::atomic<bool> departed_{false};
  Activity activity_;
  Worker worker_{0, activity_, nullptr};
};

}  // namespace troupe::detail
