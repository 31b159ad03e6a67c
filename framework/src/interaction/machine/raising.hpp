#pragma once

#include <memory>
#include <string>

#include "interaction/machine/protocol.hpp"
#include "troupe/resolution.hpp"
#include "troupe/time.hpp"

namespace troupe::detail {

struct Ending;

// The nodes that every exception tree has.
namespace node {
inline constexpr NodeIndex universal = 0;
inline constexpr NodeIndex assertion_failed = 1;
inline constexpr NodeIndex timeout = 2;
inline constexpr NodeIndex deadlock = 3;
inline constexpr NodeIndex stopped = 4;
inline constexpr NodeIndex player_lost = 5;
inline constexpr std::size_t built_in = 6;
}  // namespace node

// An exception on its way to resolution. The machine decides by the first four members, and only
// carries the rest.
struct Raising {
  std::size_t role = none;
  NodeIndex node = node::universal;
  Cause cause = Cause::fault;
  std::size_t switch_rank = none;  // If it is the trip of a StopSwitch.

  Raised raised = {};  // A built-in exception may have only its message, until a driver needs more.
  std::shared_ptr<const Ending> nested = nullptr;  // The run that signalled it, if one did.
  TimePoint time = {};
  bool reported = false;     // To observers.
  std::string encoded = {};  // What stands for `raised` and `nested` between nodes.
};

}  // namespace troupe::detail
