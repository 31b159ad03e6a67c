#pragma once

#include <gtest/gtest-spi.h>
#include <gtest/gtest.h>

#include <sstream>
#include <stdexcept>

#include "troupe/testing/explore.hpp"

namespace troupe::testing {

// `explore` for a program that uses GoogleTest's EXPECT and ASSERT macros, on any of its players:
//
//   EXPECT_TRUE(troupe::testing::always([] { ... }));
//
// A failed expectation fails that schedule, and is reported once, with its replay token.
[[nodiscard]] inline ::testing::AssertionResult always(const std::function<void()>& program,
                                                       const ExploreOptions& options = {}) {
  using Reporter = ::testing::ScopedFakeTestPartResultReporter;
  // Outside the program, which never returns from a deadlock.
  ::testing::TestPartResultArray results;
  std::optional<Reporter> reporter{std::in_place, Reporter::INTERCEPT_ALL_THREADS, &results};
  const Exploration exploration = explore(
      [&] {
        const int before = results.size();
        program();
        std::ostringstream failures;
        for (int i = before; i < results.size(); ++i) {
          if (results.GetTestPartResult(i).failed()) failures << results.GetTestPartResult(i);
        }
        if (!failures.view().empty()) throw std::runtime_error{failures.str()};
      },
      options);
  reporter.reset();
  return ::testing::AssertionResult{static_cast<bool>(exploration)} << exploration;
}

}  // namespace troupe::testing
