#include "runtime/inbox.hpp"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>
#include <optional>
#include <utility>

#include "runtime/handler_stack.hpp"
#include "runtime/spin.hpp"
#include "runtime/text.hpp"
#include "text/standard_streams.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

// So that neither fibers nor handlers can starve the others.
constexpr std::chrono::microseconds time_between_polls{100};
constexpr int most_handlers_in_a_row = 64;

constexpr std::size_t least_handler_stack = std::size_t{128} * 1024;

// Handlers run on the worker's dispatcher, where a wait would stop every fiber.
template <class Run>
void run_handlers(const HandlerStack& stack, const Run& run) noexcept {
  const WaitingBan ban{until_allocated(PlayerState::current)};
  const auto run_and_log = [&] {
    try {
      run();
    } catch (...) {
      const std::exception_ptr error = std::current_exception();
      if_memory_allows([&] {
        log(LogLevel::error, "a handler on this_io_context() threw: " + message_of(error));
      });
    }
  };
  stack.run(Callback{run_and_log});
}

}  // namespace

struct Inbox::Io {
  boost::asio::io_context context{1};
  boost::asio::executor_work_guard<boost::asio::io_context::executor_type> keep_running{
      context.get_executor()};
  // Once a context has a socket or a timer, its own timeouts are rounded up to milliseconds.
  std::optional<boost::asio::steady_timer> alarm;
  TimePoint alarm_at = never;
  std::unique_ptr<HandlerStack> handler_stack;  // From when the application has the context.
};

Inbox::Inbox(Activity& activity, std::size_t stack_size)
    : activity_{activity},
      handler_stack_size_{std::max(stack_size, least_handler_stack)},
      io_{std::make_unique<Io>()} {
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
  for (PollNotifier* notifier : notifiers_) notifier->notify();
}

void Inbox::add(PollNotifier& notifier) {
  const std::lock_guard guard{mutex_};
  notifiers_.push_back(&notifier);
}

void Inbox::remove(PollNotifier& notifier) {
  const std::lock_guard guard{mutex_};
  std::erase(notifiers_, &notifier);
}

void Inbox::take(List<Fiber, Posted>& fibers) noexcept {
  const std::lock_guard guard{mutex_};
  news_.store(false, std::memory_order_relaxed);
  while (Fiber* const fiber = fibers_.pop_front()) fibers.push_back(*fiber);
}

boost::asio::io_context& Inbox::io() {
  if (!io_->alarm) {
    text::reserve_standard_descriptors();  // The first timer opens the context's own.
    io_->handler_stack = std::make_unique<HandlerStack>(handler_stack_size_);
    io_->alarm.emplace(io_->context);
    next_poll_ = std::chrono::steady_clock::now();
  }
  return io_->context;
}

void Inbox::poll() noexcept {
  if (!io_->alarm) return;
  run_handlers(*io_->handler_stack, [this] {
    for (int count = 0; count < most_handlers_in_a_row && io_->context.poll_one() != 0;) ++count;
  });
  next_poll_ = std::chrono::steady_clock::now() + time_between_polls;
}

// It may return early.
void Inbox::run_one_until(TimePoint until) noexcept {
  if (!io_->alarm) {
    until == never ? io_->context.run_one() : io_->context.run_one_until(until);
    return;
  }
  run_handlers(*io_->handler_stack, [&] {
    if (until < io_->alarm_at) {
      io_->alarm->expires_at(until);
      io_->alarm->async_wait([this](const boost::system::error_code& replaced) {
        if (!replaced) io_->alarm_at = never;
      });
      io_->alarm_at = until;
    }
    io_->context.run_one();
  });
}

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
  run_one_until(until);
  const std::lock_guard guard{mutex_};
  if (std::exchange(idle_, false)) activity_.worker_busy();
  worth_spinning_ = !std::exchange(sleeping_, false) &&
                    std::chrono::steady_clock::now() - asleep_at < std::chrono::microseconds{100};
  io_->context.restart();
}

}  // namespace troupe::detail
