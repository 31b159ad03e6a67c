#include "troupe/log.hpp"

#include <pthread.h>

#include <cstdlib>
#include <memory>
#include <utility>

#include "runtime/host.hpp"
#include "runtime/log_level.hpp"
#include "runtime/log_queue.hpp"
#include "runtime/player_state.hpp"
#include "runtime/text.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe {
namespace {

constexpr std::size_t max_message_size = 4096;

// Never destroyed: static objects may log at exit, and a stalled sink must not prevent it.
class Log {
 public:
  static detail::LogQueue& queue() { return current()->queue_; }
  static detail::LogOutlet& outlet() { return current()->outlet_; }

  static void write(detail::LogLine line) {
    queue().add(std::move(line));
    // Registered with the first line, so that it comes before the end of what a sink may use.
    [[maybe_unused]] static const int flushes_at_exit =
        std::atexit([] { static_cast<void>(queue().flush(std::chrono::seconds{1})); });
  }

 private:
  Log() = default;

  static Log*& current() {
    static Log* log = [] {
      auto first = std::unique_ptr<Log>{new Log};
      pthread_atfork([] { outlet().freeze_sink(); }, [] { outlet().thaw_sink(); },
                     start_afresh_in_child);
      return first.release();
    }();
    return log;
  }

  // A forked child has no logging thread, and that may have held any lock. The lines that were
  // queued are the parent's to write.
  static void start_afresh_in_child() {
    const Log* const parents = current();
    current() = detail::until_allocated([] { return new Log; });
    current()->parents_ = parents;
    outlet().take_sink_from(parents->outlet_);
  }

  const Log* parents_ = nullptr;  // It cannot be destroyed, but it is not lost.
  detail::LogOutlet outlet_;
  detail::LogQueue queue_{outlet_};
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
      return Log::write({level, detail::printable(line)});
    host->log_lines.emplace_back(level, detail::printable(line));
    if (host->log_lines.size() > detail::LogQueue::capacity) {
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
    for (auto& [level, text] : std::exchange(host.log_lines, {}))
      Log::outlet().write({level, std::move(text)});
  });
  host.logging = false;
  return true;
}

void set_log_level(LogLevel level) noexcept { detail::log_level.store(level); }

void set_log_sink(detail::LogOutlet::Sink sink) { Log::outlet().redirect(std::move(sink)); }

bool flush_log(Duration timeout) { return Log::queue().flush(timeout); }

std::uint64_t dropped_log_lines() { return Log::queue().dropped() + lost_to_errors.load(); }

}  // namespace troupe
