#pragma once

#include <memory>
#include <type_traits>
#include <utility>

namespace troupe::detail {

// Holds a value so that swapping never throws, because undo must not fail. A value whose own swap
// could throw lives on the heap.
template <class T, bool Inline = std::is_nothrow_swappable_v<T>>
class Slot {
 public:
  explicit Slot(T value) : value_(std::move(value)) {}
  [[nodiscard]] T& value() noexcept { return value_; }
  void assign(T&& value) noexcept { exchange(value); }
  void swap(Slot& other) noexcept { exchange(other.value_); }

 private:
  void exchange(T& other) noexcept {
    using std::swap;
    swap(value_, other);
  }

  T value_;
};

template <class T>
class Slot<T, false> {
 public:
  explicit Slot(const T& value) : value_{std::make_unique<T>(value)} {}
  explicit Slot(T&& value) : value_{std::make_unique<T>(std::move(value))} {}
  [[nodiscard]] T& value() noexcept { return *value_; }
  void assign(T&& value) { value_ = std::make_unique<T>(std::move(value)); }
  void swap(Slot& other) noexcept { value_.swap(other.value_); }

 private:
  std::unique_ptr<T> value_;
};

}  // namespace troupe::detail
