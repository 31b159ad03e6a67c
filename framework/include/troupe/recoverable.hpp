#pragma once

#include <string>
#include <utility>

#include "troupe/detail/pinnable.hpp"
#include "troupe/errors.hpp"

namespace troupe {

class Store;
template <class State>
class Recoverable;

// Another player has the object pinned.
class AlreadyClaimed : public Error {
 public:
  using Error::Error;
};

// Pins a recoverable object while it lives.
class [[nodiscard]] Pin {
 public:
  template <class State>
  explicit Pin(const Recoverable<State>& object) : Pin{object.pinnable_} {}
  // Throws what `unpin` does, unless an exception is already on its way; then it logs it.
  ~Pin() noexcept(false);
  Pin(const Pin&) = delete;
  Pin& operator=(const Pin&) = delete;

 private:
  explicit Pin(detail::Pinnable& object);

  detail::Pinnable& object_;
  int uncaught_;
};

// The base of types whose state survives a crash but is never undone, such as a count of wear.
// It has no locks, and none of its calls is a checkpoint.
template <class State>
class Recoverable {
 public:
  Recoverable(const Recoverable&) = delete;
  Recoverable& operator=(const Recoverable&) = delete;

  [[nodiscard]] const std::string& name() const noexcept { return pinnable_.name; }

  // Pins nest. Throws AlreadyClaimed if another player has it pinned.
  void pin() const { pinnable_.pin(); }

  // The outermost unpin writes a changed state to the object's store, if it has one. Outside a
  // transaction it returns once that is durable. Inside one, the write is made when the top-level
  // transaction ends, and is all or nothing with its commit.
  //
  // Throws UsageError if the caller has not pinned it, and otherwise unpins even if it throws
  // StorageError or OutcomeUnknown.
  void unpin() const { pinnable_.unpin(); }

 protected:
  // `name` is the object's name in a Store.
  explicit Recoverable(State state = {}, std::string name = {})
      : pinnable_{std::move(name)}, state_(std::move(state)) {}
  ~Recoverable() = default;

  // Throw UsageError unless the caller has it pinned.
  [[nodiscard]] State& state() { return pinnable_.use(true), state_; }
  [[nodiscard]] const State& state() const { return pinnable_.use(false), state_; }

 private:
  friend class Pin;
  friend class Store;

  mutable detail::Pinnable pinnable_;
  State state_;
};

}  // namespace troupe
