#pragma once

#include <map>
#include <string>
#include <vector>

#include "troupe/testing/history.hpp"

namespace troupe::detail {

struct Operation {
  enum class Kind : std::uint8_t { read, write, begin_undone, end_undone };
  Kind kind = Kind::read;  // The last two enclose the operations of an aborted child.
  std::string key = {};
  testing::History::Value value = {};
};

// A top-level transaction, with its children's operations among its own.
struct Episode {
  testing::History::Transaction id = 0;
  bool committed = false;
  std::optional<std::uint64_t> timestamp = {};
  std::vector<Operation> operations = {};
};

// Decides whether these, given in the order in which they ended, are serializable.
[[nodiscard]] testing::Serializability judge(
    const std::map<std::string, testing::History::Value>& initial,
    const std::vector<Episode>& episodes, std::uint64_t steps);

}  // namespace troupe::detail
