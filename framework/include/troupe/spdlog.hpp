#pragma once

#include <spdlog/logger.h>

#include <algorithm>
#include <memory>

#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe {

// Sends Troupe's log to the application's own logger, and takes over the level that it has now.
inline void log_to(const std::shared_ptr<spdlog::logger>& logger) {
  if (!logger)
    throw UsageError{"log_to: the logger is null; set_log_sink({}) restores the default"};
  // spdlog's levels are ours, with `trace` before them and `critical` before `off`.
  set_log_level(static_cast<LogLevel>(std::clamp(logger->level() - 1, 0, 4)));
  set_log_sink([logger](LogLevel level, std::string_view line) {
    logger->log(static_cast<spdlog::level::level_enum>(static_cast<int>(level) + 1),
                spdlog::string_view_t{line.data(), line.size()});
  });
}

}  // namespace troupe
