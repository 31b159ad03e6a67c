#pragma once

#include <vector>

#include "io/subscription.hpp"
#include "troupe/snapshot.hpp"

namespace troupe::detail {

using Readings = std::vector<SignalCore::Reading>;

// Of the first few signals that it listens to.
[[nodiscard]] Readings readings_of(const Subscription& subscription, const SignalUpdate& locked);

// These two run the application's `operator<<`, so the caller holds no lock.
[[nodiscard]] std::vector<Snapshot::Signal> printed(const Readings& readings);
[[nodiscard]] std::vector<Snapshot::Signal> all_signals();

}  // namespace troupe::detail
