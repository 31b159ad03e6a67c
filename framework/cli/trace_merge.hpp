#pragma once

#include <string>
#include <vector>

#include "text.hpp"

namespace cli {

// Makes one trace of those of a cluster's nodes, which must have been read without error. Each node
// tells the whole of every run that it played in, so this keeps each event once: a player's from
// its own node, if that has told it. Clocks are aligned by the starts of the runs that nodes share.
[[nodiscard]] std::string merge_traces(const std::vector<TextFile>& traces);

}  // namespace cli
