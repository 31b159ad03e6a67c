#include "runtime/inbox.hpp"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <utility>

#include "runtime/spin.hpp"

namespace troupe::detail {

struct Inbox::Io {
  boost::asio::io_context context{1};
  boost::asio::executor_work_guard<boost::asio::io_context::executor_type> keep_running{
      context.get_executor()};
};

Inbox::Inbox(Activity& activity) : activity_{activity}, io_{std::make_unique<Io>()} {
  activity_.worker_busy();
}

Inbox::~Inbox() = default;

void Inbox::post(Fiber& fiber) noexcept {
  const std::lock_guard guard{mutex_};
  fibers_.push_back(fiber);
  announce();
}

void Inbox::wake() noexcept {
  const std::lock_guard guard{mutex_};
  announce();
}

// Under the mutex, because the fiber just posted may be the last, and its runtime about to go.
// Stopping the context wakes it without the allocation that posting a handler would need.
void Inbox::announce() noexcept {
  if (std::exchange(idle_, false)) activity_.worker_busy();
  news_.store(true, std::memory_order_relaxed);
  if (std::exchange(sleeping_, false)) io_->context.stop();
  for (Doorbell* doorbell : doorbells_) doorbell->ring();
}

void Inbox::add(Doorbell& doorbell) {
  const std::lock_guard guard{mutex_};
  doorbells_.push_back(&doorbell);
}

void Inbox::remove(Doorbell& doorbell) {
  const std::lock_guard guard{mutex_};
  std::erase(doorbells_, &doorbell);
}

void Inbox::take(List<Fiber, Posted>& fibers) noexcept {
  const std::lock_guard guard{mutex_};
  news_.store(false, std::memory_order_relaxed);
  while (Fiber* const fiber = fibers_.pop_front()) fibers.push_back(*fiber);
}

boost::asio::io_context& Inbox::io() noexcept { return io_->context; }

void Inbox::poll() noexcept { io_->context.poll(); }

void Inbox::sleep(TimePoint until) noexcept {
  {
    const std::lock_guard guard{mutex_};
    if (has_news()) return;
    idle_ = true;
  }
  activity_.worker_idle();
  if (worth_spinning_ && spin_briefly([this] { return has_news(); })) return;
  {
    const std::lock_guard guard{mutex_};
    if (has_news()) return;
    sleeping_ = true;
  }
  const TimePoint asleep_at = std::chrono::steady_clock::now();
  if (until == never) {
    io_->context.run_one();
  } else {
    io_->context.run_one_until(until);
  }
  const std::lock_guard guard{mutex_};
  if (std::exchange(idle_, false)) activity_.worker_busy();
  worth_spinning_ = !std::exchange(sleeping_, false) &&
                    std::chrono::steady_clock::now() - asleep_at < std::chrono::microseconds{100};
  io_->context.restart();
}

}  // namespace troupe::detail
