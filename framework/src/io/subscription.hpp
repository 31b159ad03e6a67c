#pragma once

#include "io/signal_update.hpp"
#include "io/signal_view.hpp"

namespace troupe::detail {

// Wakes something when any of the signals that a test read changes. They may be destroyed first.
class Subscription : public Erased {
 public:
  explicit Subscription(ReadList its_reads) noexcept : reads{std::move(its_reads)} {}

  // The first version after `version` at which one of them changed, or 0.
  [[nodiscard]] Version first_change_after(Version version,
                                           const SignalUpdate& locked) const noexcept;
  void start(const SignalUpdate& locked) noexcept;
  // Returns the version of the first change since `start`, or 0. A derived class must have called
  // it before it is destroyed.
  Version cancel(const SignalUpdate& locked) noexcept;

  // Under the lock of a SignalUpdate.
  void notify(Version version, Wakeups& wakeups) noexcept {
    if (std::exchange(latest_change_, version) == version) return;
    if (first_change_ == 0) first_change_ = version;
    wake(wakeups);
  }

  ReadList reads;

 private:
  // Once for each version.
  virtual void wake(Wakeups& wakeups) noexcept = 0;

  Version first_change_ = 0;
  Version latest_change_ = 0;
};

}  // namespace troupe::detail
