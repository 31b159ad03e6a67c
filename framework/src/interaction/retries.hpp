#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "troupe/errors.hpp"
#include "troupe/retry.hpp"

namespace troupe::detail {

// `retry` counts from 1.
[[nodiscard]] inline Duration pause_before(const Retry& policy, unsigned retry) noexcept {
  const Duration grown = policy.backoff.length() * std::pow(policy.growth, retry - 1);
  return std::min(grown, policy.max_backoff);
}

// Throws UsageError, whose message begins with `owner()`.
template <class Describe>
void require_sound(const Retry& policy, const Describe& owner) {
  constexpr unsigned max_retries = 10'000;
  if (policy.times < 1 || policy.times > max_retries) {
    throw UsageError{owner() + " retries " + std::to_string(policy.times) +
                     " times, but the number must be from 1 to " + std::to_string(max_retries)};
  }
  if (!(policy.growth >= 1)) throw UsageError{owner() + " has a retry whose growth is less than 1"};
}

}  // namespace troupe::detail
