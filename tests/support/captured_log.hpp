#pragma once

#include <gtest/gtest.h>

#include <chrono>
#include <memory>
#include <troupe/log.hpp>

#include "support/journal.hpp"

namespace support {

// Collects log lines while it lives.
class CapturedLog {
 public:
  explicit CapturedLog(troupe::LogLevel level = troupe::LogLevel::warning) {
    flush();
    troupe::set_log_level(level);
    troupe::set_log_sink([journal = journal_](troupe::LogLevel, std::string_view line) {
      journal->add(std::string{line});
    });
  }
  ~CapturedLog() {
    flush();
    troupe::set_log_sink({});
    troupe::set_log_level(troupe::LogLevel::warning);
  }
  CapturedLog(const CapturedLog&) = delete;
  CapturedLog& operator=(const CapturedLog&) = delete;

  [[nodiscard]] std::vector<std::string> lines() const {
    flush();
    return journal_->entries();
  }

 private:
  static void flush() { EXPECT_TRUE(troupe::flush_log(std::chrono::minutes{1})); }

  std::shared_ptr<Journal> journal_ = std::make_shared<Journal>();
};

}  // namespace support
