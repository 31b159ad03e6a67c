#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "runtime/activity.hpp"
#include "runtime/fiber.hpp"
#include "troupe/detail/poll_notifier.hpp"

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming): Asio's name.
}

namespace troupe::detail {

// A worker's link to the outside: its Asio io_context, and the fibers that other threads have made
// ready. Any thread may call the first four; the rest is for the worker.
class Inbox {
 public:
  // Handlers get a stack of `stack_size`.
  Inbox(Activity& activity, std::size_t stack_size);
  ~Inbox();
  Inbox(const Inbox&) = delete;
  Inbox& operator=(const Inbox&) = delete;

  void post(Fiber& fiber) noexcept;
  void wake() noexcept;
  void add(PollNotifier& notifier);
  void remove(PollNotifier& notifier);

  [[nodiscard]] bool has_news() const noexcept { return news_.load(std::memory_order_relaxed); }
  void take(List<Fiber, Posted>& fibers) noexcept;

  [[nodiscard]] boost::asio::io_context& io();
  // Whether fibers have kept I/O handlers waiting for long enough.
  [[nodiscard]] bool is_poll_due() const noexcept {
    return next_poll_ != never && std::chrono::steady_clock::now() >= next_poll_;
  }
  // Runs some of the I/O handlers that are ready.
  void poll() noexcept;
  // Sleeps until there is news, an I/O handler has run, or `until` has come.
  void sleep(TimePoint until) noexcept;

 private:
  struct Io;
  void announce() noexcept;
  void run_one_until(TimePoint until) noexcept;

  Activity& activity_;
  const std::size_t handler_stack_size_;
  std::unique_ptr<Io> io_;
  TimePoint next_poll_ = never;  // Until somebody has asked for the context.
  std::mutex mutex_;
  List<Fiber, Posted> fibers_;
  bool worth_spinning_ = true;  // Another thread ended its last sleep, and soon.
  std::vector<PollNotifier*> notifiers_;
  bool idle_ = false;
  bool sleeping_ = false;  // Idle, and past spinning.
  std::atomic<bool> news_{false};
};

}  // namespace troupe::detail
