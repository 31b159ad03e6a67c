#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "interaction/script.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/outcome.hpp"

namespace troupe::detail {

struct ResolutionData {
  std::shared_ptr<const Tree> tree;
  std::string stage;
  NodeIndex node = node::universal;
  std::vector<Raised> raised;
  std::vector<Raised> originals;  // Empty unless a nested run signalled.
  bool stopped = false;           // Whether a stop request is among the originals.
};

// How a run ended, if not normally. Shared by its players.
struct Ending {
  Verdict verdict = Verdict::open;
  std::string interaction;
  std::string handler;
  std::vector<Resolution> history;
  std::vector<Raised> compensation_errors;
  // Nothing went wrong in the run itself: the enclosing stage was interrupted.
  bool only_abandoned = false;
  std::string cluster_run;  // Its name on every node, if it was played in a cluster.
  std::string doubt;        // Why the verdict is unknown.

  // For a run that had no memory to tell its own story. The first call makes them all, and so must
  // come while there is some.
  [[nodiscard]] static std::shared_ptr<const Ending> for_want_of_memory(Verdict verdict);
};

// For a move. Null if there is none.
[[nodiscard]] inline Raising* address_of(std::optional<Raising>& fault) noexcept {
  return fault ? &*fault : nullptr;
}

[[nodiscard]] NodeIndex classify(const Tree& tree, const std::exception_ptr& error);

// Returns `make()`, or, if there is no memory for that, a fault that says nothing but undoes the
// run.
template <class Make>
[[nodiscard]] Raising raise_in_any_case(std::size_t role, const Make& make) noexcept {
  Raising raising;
  if (if_memory_allows([&] { raising = make(); })) return raising;
  raising.role = role;
  raising.raised.error = std::make_exception_ptr(std::bad_alloc{});
  raising.time = now();
  raising.cause = Cause::abandon;
  return raising;
}

// The exception being handled. `standard` is that exception, or null if it could not be caught as a
// std::exception.
[[nodiscard]] Raising raise_current(const Script& script, std::size_t role,
                                    const std::exception* standard) noexcept;

// `node` is one of the five built-in exceptions.
[[nodiscard]] Raising raise_built_in(const Script& script, std::size_t role, NodeIndex node,
                                     std::string message);
[[nodiscard]] std::exception_ptr built_in_exception(NodeIndex node, const std::string& message);
// Fills in a built-in exception that has only its message.
void complete(const Script& script, Raising& raising);

// Calls the application's resolver if it has one, unless a switch has tripped. Sorts `raisings` by
// role.
[[nodiscard]] std::shared_ptr<ResolutionData> resolve(const Script& script, StageIndex stage,
                                                      std::vector<Raising>& raisings);

[[nodiscard]] std::string_view to_string(Verdict verdict) noexcept;
[[nodiscard]] std::string_view to_string(Decision decision) noexcept;

}  // namespace troupe::detail
