#pragma once

#include <string>

#include "store/group_commit.hpp"

namespace troupe::detail {

// Copies what is durable in an open store, while its commits go on. It blocks the calling thread.
void back_up(GroupCommit& storage, const std::string& destination);

}  // namespace troupe::detail
