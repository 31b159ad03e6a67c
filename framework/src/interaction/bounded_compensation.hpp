#pragma once

#include <memory>

#include "troupe/act.hpp"

namespace troupe::detail {

// Gives a compensation its deadline and its retries. Throws UsageError for bad options.
[[nodiscard]] std::unique_ptr<Task> bound_by(const UndoOptions& options, std::unique_ptr<Task> task,
                                             const RoleDriver& owner);

}  // namespace troupe::detail
