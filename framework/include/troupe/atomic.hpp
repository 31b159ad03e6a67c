#pragma once

#include <functional>
#include <string>
#include <utility>

#include "troupe/atomic_object.hpp"

namespace troupe {

// A shared value with read and write locks and automatic undo; see AtomicObject.
template <class T>
class Atomic final : public AtomicObject<T> {
 public:
  Atomic() : Atomic(T{}) {}
  Atomic(T value, std::string name = {}) : AtomicObject<T>{std::move(value), std::move(name)} {}

  [[nodiscard]] T get() const { return read(std::identity{}); }

  using AtomicObject<T>::committed;
  using AtomicObject<T>::read;
  using AtomicObject<T>::set;
  using AtomicObject<T>::update;
};

}  // namespace troupe
