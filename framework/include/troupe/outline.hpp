#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace troupe {

// The shape of an interaction, without its code. Exceptions and stages are referred to by their
// places in these lists.
struct Outline : std::enable_shared_from_this<Outline> {
  struct Exception {
    std::string name;
    std::optional<std::size_t> parent;  // None for the root, which is first.
  };
  struct Combination {
    std::vector<std::size_t> members;
    std::size_t result = 0;
  };
  struct Stage {
    std::string name;
    std::optional<std::size_t> parent;  // None for the body, which is first.
    std::size_t handles = 0;            // An exception, when raised in the parent.
    bool rollback_first = false;
    unsigned retries = 0;
    bool with_survivors = false;
  };
  struct Stop {
    std::string name;
    std::optional<std::size_t> handler;  // It follows whichever stage is stopped, and no fault.
    bool defers_compensations = false;
  };

  std::string name;
  std::vector<std::string> roles;
  bool guarded = false;  // Whether it has any guard, precondition or HoldSwitch.
  bool custom_resolver = false;
  std::vector<Exception> exceptions;
  std::vector<Combination> combinations;
  std::vector<Stage> stages;
  std::vector<Stop> stops;  // Its StopSwitches, strongest first.
};

}  // namespace troupe
