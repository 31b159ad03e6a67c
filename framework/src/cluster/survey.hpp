#pragma once

#include <map>
#include <string>
#include <vector>

#include "cluster/log_reader.hpp"
#include "cluster/roster.hpp"
#include "cluster/version1.hpp"

namespace troupe::cluster::detail {

// A whole namespace at one revision, with every log replayed.
struct Survey {
  Survey(const Keys& keys, Listing all);

  const Revision revision;
  Roster roster;
  std::map<std::string, LogReader> logs;  // By interaction.
  std::vector<Version1Run> version_1_runs;
  std::vector<std::string> problems;
};

}  // namespace troupe::cluster::detail
