#pragma once

#include <string>
#include <utility>

#include "troupe/detail/private_access.hpp"
#include "troupe/detail/signal_core.hpp"
#include "troupe/errors.hpp"

namespace troupe {

// A sensor's value. It is outside transactions, and any thread or fiber may use it. T is plain data
// of up to 256 bytes. None of its functions is a checkpoint.
template <class T>
class Input {
 public:
  explicit Input(std::string name, const T& initial = T{}) : data_{std::move(name), initial} {
    data_.core.list_as_input();
  }

  // Takes no lock. Throws SignalError if the input is stale.
  [[nodiscard]] T get() const { return data_.get(); }

  // Whether its driver has failed, or its scan has stalled or ended. Like `get`, this can be waited
  // for, and it never throws SignalError.
  [[nodiscard]] bool stale() const { return data_.core.stale(); }

  // Gives it a new value, and wakes whoever waits for it to change. It never waits for a run. If a
  // Scan reads the input, the value appears with the others of that scan or the next.
  void publish(const T& value) { data_.publish(value); }

  [[nodiscard]] const std::string& name() const noexcept { return data_.core.name; }

 private:
  friend struct detail::PrivateAccess;
  detail::TypedSignal<T> data_;
};

}  // namespace troupe
