#include "runtime/log_outlet.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <utility>

namespace troupe::detail {

LogOutlet::LogOutlet() {
  const auto logger = std::make_shared<spdlog::logger>(
      "troupe", std::make_shared<spdlog::sinks::stderr_color_sink_st>());
  logger->set_pattern("%H:%M:%S.%e %^%l%$ %v");
  logger->set_level(spdlog::level::debug);
  write_to_stderr_ = [logger](const LogLine& line) {
    // spdlog's levels run in the same order as ours, after `trace`.
    const auto level = static_cast<spdlog::level::level_enum>(static_cast<int>(line.level) + 1);
    logger->log(line.time, {}, level, line.text);
  };
}

void LogOutlet::write(const LogLine& line) {
  const std::lock_guard one_at_a_time{writing_};
  std::unique_lock guard{mutex_};
  const std::shared_ptr<const Sink> sink = sink_;
  guard.unlock();
  if (!sink) return write_to_stderr_(line);
  try {
    (*sink)(line.level, line.text);
  } catch (...) {
    write_to_stderr_(line);
  }
}

void LogOutlet::redirect(Sink target) {
  std::shared_ptr<const Sink> sink;
  if (target) sink = std::make_shared<const Sink>(std::move(target));
  {
    const std::lock_guard guard{mutex_};
    sink_.swap(sink);
  }
  const std::lock_guard until_the_old_one_returns{writing_};
}

}  // namespace troupe::detail
