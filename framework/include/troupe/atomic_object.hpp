#pragma once

#include <functional>
#include <memory>
#include <string>
#include <type_traits>
#include <utility>

#include "troupe/detail/callback.hpp"
#include "troupe/detail/shared_object.hpp"
#include "troupe/detail/slot.hpp"

namespace troupe {

class Store;

// The base of types that have read and write locks and automatic undo. `State` is all that they
// keep, and their operations reach it through `read` and `update`.
//
// Every access is a checkpoint. It belongs to the caller's transaction, or is one of its own, and
// may wait for a lock or throw Deadlock. Destruction waits for other transactions that hold a lock.
template <class State>
class AtomicObject : private detail::SharedObject {
  static_assert(std::is_copy_constructible_v<State>,
                "an atomic object copies its value to be able to undo");

 public:
  AtomicObject(const AtomicObject&) = delete;
  AtomicObject& operator=(const AtomicObject&) = delete;

  using SharedObject::name;

  // These take the lock early, until the transaction ends. Two transactions that read and then
  // write cannot deadlock over it if they write-lock first. Throw UsageError outside a transaction.
  void read_lock() const { lock(detail::AccessMode::read); }
  void write_lock() { lock(detail::AccessMode::update); }

 protected:
  // `name` appears in deadlock messages, and is the object's name in a Store.
  explicit AtomicObject(State state = {}, std::string name = {})
      : SharedObject{std::move(name)}, slot_{std::move(state)} {}
  ~AtomicObject() { retire(); }

  // Returns `look(const State&)` by value, without copying the whole of a large state.
  template <class Look>
  [[nodiscard]] auto read(Look&& look) const {
    static_assert(std::is_invocable_v<Look&, const State&>, "read takes a function of const T&");
    return detail::call_through(
        [this](detail::Callback body) { access(detail::AccessMode::read, body); },
        [&]() -> decltype(auto) { return std::invoke(look, std::as_const(slot_.value())); });
  }

  // Returns `change(State&)` by value. No other player, even of the same run, can use the object
  // meanwhile. If `change` throws, what it has done stays until the transaction is undone.
  template <class Change>
  auto update(Change&& change) {
    static_assert(std::is_invocable_v<Change&, State&>, "update takes a function of T&");
    return detail::call_and_commit(
        [this](detail::Callback body) { access(detail::AccessMode::update, body); },
        [this] { return open(detail::AccessMode::update); },
        [&]() -> decltype(auto) { return std::invoke(change, slot_.value()); });
  }

  // A copy of the last committed state. It takes no lock and is no part of any transaction, so it
  // waits for no run, and wakes no guard. Not a checkpoint. Making the copy must not wait.
  [[nodiscard]] State committed() const {
    const detail::CommittedView view = view_committed();
    const auto* const saved = static_cast<const Saved*>(view.copy());
    return saved != nullptr ? std::as_const(saved->slot.value()) : std::as_const(slot_.value());
  }

  void set(State state) {
    const auto assign = [&] { slot_.assign(std::move(state)); };
    access(detail::AccessMode::write, detail::Callback{assign});
  }

 private:
  friend class Store;
  template <class, class, class>
  friend class Map;

  struct Saved final : detail::SavedValue {
    explicit Saved(const State& state) : slot{state} {}
    [[nodiscard]] bool destructor_runs_user_code() const noexcept final {
      return !std::is_trivially_destructible_v<detail::Slot<State>>;
    }

    mutable detail::Slot<State> slot;
  };

  [[nodiscard]] std::unique_ptr<detail::SavedValue> copy_for_undo() const final {
    return std::make_unique<Saved>(slot_.value());
  }
  void swap_for_undo(detail::SavedValue& saved) const noexcept final {
    slot_.swap(static_cast<Saved&>(saved).slot);
  }

  mutable detail::Slot<State> slot_;
};

}  // namespace troupe
