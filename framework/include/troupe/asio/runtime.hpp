#pragma once

#include <atomic>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <memory>
#include <utility>

#include "troupe/detail/poll_notifier.hpp"
#include "troupe/runtime.hpp"

namespace troupe {

// The io_context in which the calling fiber's worker sleeps, for sockets and timers that need no
// other thread. Destroy them before the Runtime. Its handlers must not wait, and what they throw is
// logged. Throws UsageError unless the worker has a thread of its own.
[[nodiscard]] boost::asio::io_context& this_io_context();

// A Runtime whose players run between the handlers of the application's io_context. It starts no
// thread. Make it on the one thread that runs the context, which does not run out of work while
// there are players.
class AsioRuntime final : public Runtime {
 public:
  explicit AsioRuntime(boost::asio::io_context& context,
                       std::size_t stack_size = RuntimeOptions{}.stack_size)
      : Runtime{{.threads = 0, .stack_size = stack_size}},
        driver_{std::make_shared<Driver>(*this, context)} {
    set_poll_notifier(driver_.get());
  }

  // Runs the context until the players have ended, since they may have operations to cancel. Your
  // own handlers may run then too, so declare it after what they use.
  ~AsioRuntime() override {
    boost::asio::io_context& context = driver_->context;
    const bool stopped = context.stopped();
    for (interrupt_all(); has_players() && (poll(), has_players());) {
      context.restart();
      context.run_one_for(std::chrono::milliseconds{1});
    }
    set_poll_notifier(nullptr);
    stopped ? context.stop() : context.restart();
  }
  AsioRuntime(const AsioRuntime&) = delete;
  AsioRuntime& operator=(const AsioRuntime&) = delete;

 private:
  class Driver final : public detail::PollNotifier, public std::enable_shared_from_this<Driver> {
   public:
    Driver(Runtime& runtime, boost::asio::io_context& its_context)
        : context{its_context}, runtime_{runtime} {}

    void notify() noexcept override {
      if (!posted_.exchange(true))
        boost::asio::post(context, [weak = weak_from_this()] { turn(weak); });
    }

    boost::asio::io_context& context;

   private:
    static void turn(const std::weak_ptr<Driver>& weak) {
      const std::shared_ptr<Driver> self = weak.lock();
      if (!self) return;
      self->posted_ = false;
      const TimePoint next = self->runtime_.poll();
      if (!self->runtime_.has_players()) return static_cast<void>(self->timer_.cancel());
      // A wait, even for ever, is what keeps the context running.
      self->timer_.expires_at(next);
      self->timer_.async_wait([weak](const boost::system::error_code& error) {
        if (!error) turn(weak);
      });
    }

    Runtime& runtime_;
    boost::asio::steady_timer timer_{context};
    std::atomic<bool> posted_{false};
  };

  std::shared_ptr<Driver> driver_;
};

}  // namespace troupe
