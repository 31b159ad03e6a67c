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

// A shared value with read and write locks and automatic undo.
//
// Every access is a checkpoint. It belongs to the caller's transaction, or is one of its own, and
// may wait for a lock or throw Deadlock. Destruction waits for other transactions that hold a lock.
template <class T>
class Atomic final : private detail::SharedObject {
  static_assert(std::is_copy_constructible_v<T>, "Atomic<T> copies its value to be able to undo");

 public:
  Atomic() : Atomic(T{}) {}
  // `name` appears in deadlock messages.
  Atomic(T value, std::string name = {}) : SharedObject{std::move(name)}, slot_{std::move(value)} {}
  ~Atomic() { retire(); }
  Atomic(const Atomic&) = delete;
  Atomic& operator=(const Atomic&) = delete;

  [[nodiscard]] T get() const { return read(std::identity{}); }

  void set(T value) {
    const auto assign = [&] { slot_.assign(std::move(value)); };
    access(detail::AccessMode::write, detail::Callback{assign});
  }

  // Returns `look(const T&)` by value, without copying the whole of a large T.
  template <class Look>
  [[nodiscard]] auto read(Look&& look) const {
    static_assert(std::is_invocable_v<Look&, const T&>, "read takes a function of const T&");
    return detail::call_through(
        [this](detail::Callback body) { access(detail::AccessMode::read, body); },
        [&]() -> decltype(auto) { return std::invoke(look, std::as_const(slot_.value())); });
  }

  // Returns `change(T&)` by value. No other player, even of the same run, can use the object
  // meanwhile. If `change` throws, what it has done stays until the transaction is undone.
  template <class Change>
  auto update(Change&& change) {
    static_assert(std::is_invocable_v<Change&, T&>, "update takes a function of T&");
    return detail::call_through(
        [this](detail::Callback body) { access(detail::AccessMode::update, body); },
        [&]() -> decltype(auto) { return std::invoke(change, slot_.value()); });
  }

 private:
  struct Saved final : detail::Erased {
    explicit Saved(const T& value) : slot{value} {}
    detail::Slot<T> slot;
  };

  [[nodiscard]] std::unique_ptr<detail::Erased> save() const override {
    return std::make_unique<Saved>(slot_.value());
  }
  void restore(detail::Erased& saved) const noexcept override {
    slot_.swap(static_cast<Saved&>(saved).slot);
  }

  mutable detail::Slot<T> slot_;
};

}  // namespace troupe
