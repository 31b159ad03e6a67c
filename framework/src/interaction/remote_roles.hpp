#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "troupe/observer.hpp"

namespace troupe::detail {

// What a node has heard of the players that a run has on other nodes. The link adds to it, and the
// node's leader reports it to observers at its next step.
struct RemoteRoles {
  struct Player {
    std::string node;  // Empty for a role that is played here.
    std::uint64_t id = 0;
    bool lost = false;
  };
  struct News {
    Event::Kind kind = Event::Kind::left;
    std::size_t role = 0;
    std::uint64_t epoch = 0;
    TimePoint time = {};
    std::uint64_t number = 0;
    std::string exception = {};
    std::string detail = {};
  };

  std::vector<Player> players;  // By role. Empty in one process.
  std::vector<News> news;
};

}  // namespace troupe::detail
