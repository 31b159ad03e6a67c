#pragma once

#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "troupe/io/input.hpp"
#include "troupe/io/output.hpp"

namespace troupe {

namespace detail {
struct ServedSignals {
  std::vector<SignalCore*> inputs;
  std::vector<SignalCore*> outputs;
  bool scanned = false;

  void add(std::vector<SignalCore*>& list, SignalCore& signal) const;
};
}  // namespace detail

// The way between some signals and a machine. A Scan makes one call at a time, but not always from
// the same thread. A call fails by throwing, and must not take longer than some limit of its own.
class Driver {
 public:
  virtual ~Driver() = default;
  Driver(const Driver&) = delete;
  Driver& operator=(const Driver&) = delete;

  // Gets the inputs from the machine, and calls `publish` on each that may have changed.
  virtual void read() = 0;
  // Sends the value of each output to the machine. `get` gives them all as of one moment, which
  // moves on only if the driver itself changes a signal.
  virtual void write() = 0;

  // Whether those two may block, in which case a Scan calls them on a thread of its own. If they
  // only copy memory, return false to save the hand-over.
  [[nodiscard]] virtual bool blocks() const { return true; }

  [[nodiscard]] const std::string& name() const noexcept { return name_; }

 protected:
  explicit Driver(std::string name) : name_{std::move(name)} {}

  // Says that this driver reads the input or writes the output, which must outlive any Scan of it.
  // Throws UsageError while there is such a Scan.
  template <class T>
  void serve(Input<T>& input) {
    data_.add(data_.inputs, detail::PrivateAccess::data(input).core);
  }
  template <class T>
  void serve(Output<T>& output) {
    data_.add(data_.outputs, detail::PrivateAccess::data(output).core);
  }

  // Gives an output the value that the machine has for it. Do this in the first `read` for one that
  // keeps its value, so that a controller which restarts drops no load. Not a checkpoint. It
  // leaves alone an output that is being held at its safe value.
  template <class T>
  static void adopt(Output<T>& output, const std::type_identity_t<T>& value) noexcept {
    auto& signal = detail::PrivateAccess::data(output);
    signal.core.adopt(signal.encode(value).data());
  }

 private:
  friend struct detail::PrivateAccess;
  std::string name_;
  detail::ServedSignals data_;
};

}  // namespace troupe
