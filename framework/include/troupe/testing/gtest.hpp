#pragma once

#include <gtest/gtest-spi.h>
#include <gtest/gtest.h>

#include <map>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <utility>

#include "troupe/testing/explore.hpp"

namespace troupe::detail {

// While it lives, GoogleTest's failures come here instead of failing the test.
class FailureCollector final : public ::testing::ScopedFakeTestPartResultReporter {
 public:
  FailureCollector() : ScopedFakeTestPartResultReporter{INTERCEPT_ALL_THREADS, nullptr} {}

  void ReportTestPartResult(const ::testing::TestPartResult& result) override {
    if (!result.failed()) return;
    const std::lock_guard guard{mutex_};
    failures_[std::this_thread::get_id()] << result;
  }

  // Those since the last call. All the players of an execution are on one thread.
  [[nodiscard]] std::string take(bool of_this_thread_only) {
    const std::lock_guard guard{mutex_};
    std::string text;
    for (auto& [thread, failures] : failures_) {
      if (!of_this_thread_only || thread == std::this_thread::get_id())
        text += std::exchange(failures, {}).str();
    }
    return text;
  }

 private:
  std::mutex mutex_;
  std::map<std::thread::id, std::ostringstream> failures_;
};

}  // namespace troupe::detail

namespace troupe::testing {

// `explore` for a program that uses GoogleTest's EXPECT and ASSERT macros, on any of its players:
//
//   EXPECT_TRUE(troupe::testing::always([] { ... }));
//
// A failed expectation fails that schedule, and is reported once, with its replay token.
[[nodiscard]] inline ::testing::AssertionResult always(const std::function<void()>& program,
                                                       const ExploreOptions& options = {}) {
  // Outside the program, which never returns from a deadlock.
  std::optional<detail::FailureCollector> collector{std::in_place};
  const Exploration exploration = explore(
      [&] {
        static_cast<void>(collector->take(options.threads != 1));
        program();
        const std::string failures = collector->take(options.threads != 1);
        if (!failures.empty()) throw std::runtime_error{failures};
      },
      options);
  collector.reset();
  return ::testing::AssertionResult{static_cast<bool>(exploration)} << exploration;
}

}  // namespace troupe::testing
