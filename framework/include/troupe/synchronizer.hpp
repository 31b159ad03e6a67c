#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>

#include "troupe/sysl/specification.hpp"
#include "troupe/time.hpp"

namespace troupe {

namespace sysl::detail {
class SynchronizerState;
}

// An operation that has been serviced, and is active until it is completed or abandoned. Any player
// may end it, and neither way is a checkpoint.
//
// While it is on the stack of the player that requested it, or moved it there, deadlock detection
// takes that player to be the one that will end it. To have another end it, move it to that one.
class [[nodiscard]] Operation {
 public:
  Operation(Operation&& other) noexcept;
  Operation& operator=(Operation&& other) noexcept;
  // Abandons it if it is still active, and logs a warning unless an exception is on its way.
  ~Operation() {
    if (state_ != nullptr) drop();
  }

  // Applies its state changes, and releases its exclusions. Throws UsageError if it has ended, and
  // sysl::ArithmeticError, having abandoned it.
  void complete();

  // Releases its exclusions, and takes back the changes of its earlier phases.
  void abandon() noexcept;

 private:
  friend class Synchronizer;
  // It has already ended if the deadline came first. `performed` is for Synchronizer::perform.
  Operation(sysl::detail::SynchronizerState& state, const sysl::Call& call, TimePoint deadline,
            bool performed);
  void drop() noexcept;

  sysl::detail::SynchronizerState* state_;
  std::uint32_t ticket_;
};

// Decides when operations on a resource may run, by the rules of a specification. Thread-safe.
//
// It takes no part in transactions: undoing a run does not undo an operation that has completed.
class Synchronizer {
 public:
  // Throws sysl::SpecificationError if the rules contradict each other from the start.
  explicit Synchronizer(const sysl::Specification& specification);
  // Operations that are active may outlive it.
  ~Synchronizer();
  Synchronizer(const Synchronizer&) = delete;
  Synchronizer& operator=(const Synchronizer&) = delete;

  // Checkpoints. They wait until the operation is serviced. A request that times out or throws
  // leaves no trace. They throw sysl::ArithmeticError, and UsageError for a class of other rules.
  // One with no deadline may throw Deadlock.
  Operation request(const sysl::Call& call);
  [[nodiscard]] std::optional<Operation> try_request_until(TimePoint deadline,
                                                           const sysl::Call& call);
  [[nodiscard]] std::optional<Operation> try_request_for(Duration timeout, const sysl::Call& call) {
    return try_request_until(detail::deadline_after(timeout), call);
  }

  // Checkpoint. Runs `body()` as an operation, which completes unless the body throws.
  template <class Body>
  auto perform(const sysl::Call& call, Body&& body) {
    Operation operation{*state_, call, detail::never, true};
    if constexpr (std::is_void_v<std::invoke_result_t<Body&>>) {
      std::invoke(body);
      operation.complete();
    } else {
      return complete_after(body, operation);
    }
  }
  void perform(const sysl::Call& call) { request(call).complete(); }

  // The current value of a state variable, with 0 and 1 for false and true. Throws UsageError if
  // there is none of that name.
  [[nodiscard]] std::int64_t value(std::string_view variable) const;

 private:
  // Apart, so that the compiler builds the result in the caller's variable and cannot lose it.
  // Clang does that in a template only if the return type is not `auto`.
  template <class Body, class Result = std::decay_t<std::invoke_result_t<Body&>>>
  static Result complete_after(Body& body, Operation& operation) {
    Result result = std::invoke(body);
    operation.complete();
    return result;
  }

  sysl::detail::SynchronizerState* const state_;  // Shared with the operations under way.
};

}  // namespace troupe
