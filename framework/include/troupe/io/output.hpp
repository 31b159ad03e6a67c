#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "troupe/detail/private_access.hpp"
#include "troupe/detail/signal_core.hpp"
#include "troupe/errors.hpp"

namespace troupe {

// What becomes of an output when its driver fails, or its scan stalls, ends or is forced safe.
enum class OnFailure : std::uint8_t {
  go_safe,
  keep_value,  // As a loaded magnet must.
};

// Returns an output to its safe value when it is destroyed. That is not a checkpoint.
class [[nodiscard]] Drive {
 public:
  Drive(Drive&& other) noexcept : output_{std::exchange(other.output_, nullptr)} {}
  ~Drive() {
    if (output_ != nullptr) output_->end_drive();
  }
  Drive(const Drive&) = delete;
  Drive& operator=(const Drive&) = delete;
  Drive& operator=(Drive&&) = delete;

 private:
  friend struct detail::PrivateAccess;
  explicit Drive(detail::SignalCore& output) noexcept : output_{&output} {}

  detail::SignalCore* output_;
};

// What an actuator is told to do. It is outside transactions, so undoing a run does not change it.
// Any thread or fiber may use it. T is plain data of up to 256 bytes.
template <class T>
class Output {
 public:
  // It starts at its safe value.
  explicit Output(std::string name, const T& safe = T{}, OnFailure on_failure = OnFailure::go_safe)
      : data_{std::move(name), safe} {
    data_.core.keeps_value = on_failure == OnFailure::keep_value;
    data_.core.list_as_output();
  }

  // Checkpoint. Sets the value until the result is destroyed. If a failure makes the output safe
  // before then, the caller's current or next `wait_until` throws SignalError instead of waiting.
  // Throws as `set` does.
  Drive drive(const T& value) {
    data_.core.set(data_.encode(value).data(), true);
    return detail::PrivateAccess::make<Drive>(data_.core);
  }

  // Checkpoint. Throws SignalError while its scan has failed or is forced safe. A call that throws
  // changes nothing, but an output that goes safe on failure always takes its safe value.
  void set(const T& value) { data_.core.set(data_.encode(value).data(), false); }

  // Sets the safe value. Not a checkpoint.
  void make_safe() noexcept { data_.core.make_safe(); }

  // Not a checkpoint. A `wait_until` or a guard that calls it wakes when the output changes.
  [[nodiscard]] T get() const { return data_.get(); }

  [[nodiscard]] const std::string& name() const noexcept { return data_.core.name; }
  [[nodiscard]] T safe_value() const noexcept {
    typename detail::TypedSignal<T>::Words safe;
    data_.core.read_spare(safe.data());
    return data_.decode(safe.data());
  }
  [[nodiscard]] OnFailure on_failure() const noexcept {
    return data_.core.keeps_value ? OnFailure::keep_value : OnFailure::go_safe;
  }

 private:
  friend struct detail::PrivateAccess;
  detail::TypedSignal<T> data_;
};

}  // namespace troupe
