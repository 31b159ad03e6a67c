#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <type_traits>

#include "troupe/detail/callback.hpp"

namespace troupe {

namespace detail {

void run_atomically(Callback body);
void run_in_transaction(Callback body);
// Unless a `child` is asked for, it opens one only if the caller has none.
[[nodiscard]] std::unique_ptr<Scope> open_transaction(bool child);

// Calls `body` in the caller's transaction, or in one of its own if it has none.
template <class Body>
auto in_transaction(const Body& body) {
  return call_and_commit(run_in_transaction, [] { return open_transaction(false); }, body);
}

}  // namespace detail

// Runs `body()` in a child of the caller's transaction, or in a top-level one if it has none, and
// returns its result by value. The transaction commits if `body` returns and is undone if it
// throws. Not itself a checkpoint. Throws UsageError past 1,000 levels of nesting. A top-level
// commit that changes stored objects returns once it is durable, or throws StorageError, having
// been undone, or OutcomeUnknown.
template <class Body>
auto atomically(Body&& body) {
  static_assert(std::is_invocable_v<Body&>, "the body of a transaction takes no arguments");
  return detail::call_and_commit(
      detail::run_atomically, [] { return detail::open_transaction(true); },
      [&] { return std::invoke(body); });
}

// The logical timestamp of the calling player's latest top-level commit, whether of a transaction
// or of a run; 0 if it has none. Transactions serialise in the order of their timestamps.
[[nodiscard]] std::uint64_t last_commit_timestamp();

}  // namespace troupe
