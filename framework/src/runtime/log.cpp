#include "troupe/log.hpp"

#include <pthread.h>
#include <spdlog/async.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <condition_variable>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <utility>

#include "runtime/helper_thread.hpp"
#include "runtime/host.hpp"
#include "runtime/log_level.hpp"
#include "runtime/player_state.hpp"
#include "runtime/text.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe {
namespace {

constexpr std::size_t queue_size = 4096;
constexpr std::size_t max_message_size = 4096;

// spdlog's levels run in the same order as ours, after `trace`.
spdlog::level::level_enum to_spdlog(LogLevel level) {
  return static_cast<spdlog::level::level_enum>(static_cast<int>(level) + 1);
}
LogLevel from_spdlog(spdlog::level::level_enum level) {
  return static_cast<LogLevel>(static_cast<int>(level) - 1);
}

using UserSink = std::function<void(LogLevel, std::string_view)>;

// The far end of the queue. A stalled sink blocks only those that write to it.
class Outlet final : public spdlog::sinks::sink {
 public:
  Outlet() { stderr_.set_pattern("%H:%M:%S.%e %^%l%$ %v"); }

  void log(const spdlog::details::log_msg& line) override {
    write(line);
    const std::lock_guard guard{mutex_};
    ++written_;
    progress_.notify_all();
  }
  void write(const spdlog::details::log_msg& line) {
    const std::lock_guard one_at_a_time{writing_};
    std::unique_lock guard{mutex_};
    const std::shared_ptr<const UserSink> user = user_;
    guard.unlock();
    try {
      if (user) (*user)(from_spdlog(line.level), {line.payload.data(), line.payload.size()});
    } catch (...) {
      stderr_.log(line);
    }
    if (!user) stderr_.log(line);
  }
  void flush() override {}
  void set_pattern(const std::string& /*pattern*/) override {}
  void set_formatter(std::unique_ptr<spdlog::formatter> /*formatter*/) override {}

  void redirect(UserSink target) {
    std::shared_ptr<const UserSink> user;
    if (target) user = std::make_shared<const UserSink>(std::move(target));
    {
      const std::lock_guard guard{mutex_};
      user_.swap(user);
    }
    const std::lock_guard until_the_old_one_returns{writing_};
  }

  // For a fork.
  void freeze_sink() { mutex_.lock(); }
  void thaw_sink() { mutex_.unlock(); }
  void take_sink_from(const Outlet& frozen) noexcept { user_ = frozen.user_; }

  template <class Enough>
  bool wait_for(Duration timeout, const Enough& enough) {
    std::unique_lock guard{mutex_};
    const auto limit = std::min<std::chrono::nanoseconds>(timeout.length(), std::chrono::years{1});
    return progress_.wait_for(guard, limit, [&] { return enough(written_); });
  }

 private:
  spdlog::sinks::stderr_color_sink_st stderr_;
  std::recursive_mutex writing_;  // A sink may replace itself.
  std::mutex mutex_;
  std::condition_variable progress_;
  std::shared_ptr<const UserSink> user_;
  std::uint64_t written_ = 0;
};

class Log {
 public:
  // Never destroyed: static objects may log at exit, and a stalled sink must not prevent it.
  static Log& instance() { return *current(); }

  void write(LogLevel level, const std::string& line) {
    std::call_once(starting_, [this] { start(); });
    logger_->log(to_spdlog(level), line);
    queued_.fetch_add(1);
  }
  bool flush(Duration timeout) {
    const std::uint64_t queued = queued_.load();
    return outlet_->wait_for(timeout,
                             [&](std::uint64_t written) { return written + dropped() >= queued; });
  }
  std::uint64_t dropped() { return queued_.load() > 0 ? pool_->overrun_counter() : 0; }
  Outlet& outlet() { return *outlet_; }

 private:
  Log() = default;

  static Log*& current() {
    static Log* log = [] {
      auto first = std::unique_ptr<Log>{new Log};
      pthread_atfork([] { instance().outlet_->freeze_sink(); },
                     [] { instance().outlet_->thaw_sink(); }, start_afresh_in_child);
      return first.release();
    }();
    return log;
  }

  // A forked child has no logging thread, and that may have held any lock. The lines that were
  // queued are the parent's to write.
  static void start_afresh_in_child() {
    Log* const parents = current();
    current() = detail::until_allocated([] { return new Log; });
    current()->parents_ = parents;
    current()->outlet_->take_sink_from(*parents->outlet_);
  }

  void start() {
    pool_ = std::make_shared<spdlog::details::thread_pool>(
        queue_size, 1, [] { detail::set_up_helper_thread(pthread_self(), "troupe-log"); });
    logger_ = std::make_shared<spdlog::async_logger>("troupe", outlet_, pool_,
                                                     spdlog::async_overflow_policy::overrun_oldest);
    logger_->set_level(spdlog::level::debug);
    flush_at_exit();
  }

  // Registered with the first line, so that it comes before the end of what a sink may use.
  static void flush_at_exit() {
    [[maybe_unused]] static const int registered =
        std::atexit([] { instance().flush(std::chrono::seconds{1}); });
  }

  const Log* parents_ = nullptr;  // It cannot be destroyed, but it is not lost.
  std::shared_ptr<Outlet> outlet_ = std::make_shared<Outlet>();
  std::once_flag starting_;
  std::shared_ptr<spdlog::details::thread_pool> pool_;
  std::shared_ptr<spdlog::async_logger> logger_;
  std::atomic<std::uint64_t> queued_{0};
};

constinit std::atomic<std::uint64_t> lost_to_errors{0};

}  // namespace

void log(LogLevel level, std::string_view message) noexcept {
  if (!detail::is_logged(level)) return;
  try {
    const detail::PlayerState* const self = detail::PlayerState::running;
    std::string line = self != nullptr ? self->describe() + ": " : "";
    line += message.substr(0, max_message_size);
    if (message.size() > max_message_size) line += "...";
    detail::Host* const host = detail::Host::current;
    if (host == nullptr || host->runtimes() == 0)
      return Log::instance().write(level, detail::printable(line));
    host->log_lines.emplace_back(level, detail::printable(line));
    if (host->log_lines.size() > queue_size) {
      host->log_lines.pop_front();
      lost_to_errors.fetch_add(1);
    }
    if (host->is_caller()) static_cast<void>(detail::write_held_log_lines());
  } catch (...) {
    lost_to_errors.fetch_add(1);
  }
}

bool detail::write_held_log_lines() noexcept {
  Host& host = *Host::current;
  if (host.log_lines.empty() || std::exchange(host.logging, true)) return false;
  if_memory_allows([&] {
    Outlet& outlet = Log::instance().outlet();
    for (const auto& [level, line] : std::exchange(host.log_lines, {}))
      outlet.write({"troupe", to_spdlog(level), line});
  });
  host.logging = false;
  return true;
}

void set_log_level(LogLevel level) noexcept { detail::log_level.store(level); }

void set_log_sink(UserSink sink) { Log::instance().outlet().redirect(std::move(sink)); }

bool flush_log(Duration timeout) { return Log::instance().flush(timeout); }

std::uint64_t dropped_log_lines() { return Log::instance().dropped() + lost_to_errors.load(); }

}  // namespace troupe
