#pragma once

#include <cstdint>
#include <unordered_map>

#include "runtime/transaction_node.hpp"
#include "troupe/snapshot.hpp"

namespace troupe::detail {

// The ids of runs, by their transactions, which are only to be compared.
using RunsByTransaction = std::unordered_map<const TransactionNode*, std::uint64_t>;

// Adds the runs and queues of the caller's simulation, or else the real ones.
[[nodiscard]] RunsByTransaction survey_runs(Snapshot& snapshot);

}  // namespace troupe::detail
