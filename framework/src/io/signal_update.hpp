#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>

#include "runtime/fork.hpp"
#include "runtime/waiter.hpp"
#include "troupe/detail/signal_core.hpp"

namespace troupe::detail {

// Holds the one lock under which signals change and are subscribed to. All that it changes appears
// at once, when it ends, and then the subscribers wake.
class SignalUpdate {
 public:
  // With Touch::read, it promises to change nothing that another player could observe.
  explicit SignalUpdate(Touch how = Touch::write) noexcept;
  ~SignalUpdate();
  SignalUpdate(const SignalUpdate&) = delete;
  SignalUpdate& operator=(const SignalUpdate&) = delete;

  // These two return false if that is no change.
  bool change(SignalCore& signal, const Word* value, bool stale = false) noexcept;
  bool change_to_spare(SignalCore& signal) noexcept;
  // Makes an output safe. If that stops it, whoever drives it is to be told `why`.
  void cut(SignalCore& output, const std::shared_ptr<const std::string>& why) noexcept;

  // Makes a driven output safe until `resume`, unless it keeps its value. Any other change to it,
  // even to the safe value, cancels that.
  void pause(SignalCore& output) noexcept;
  void resume(SignalCore& output) noexcept;

  // The latest version that has appeared.
  [[nodiscard]] static Version visible() noexcept {
    touch(Global::signals, Touch::read);
    return visible_version.load(std::memory_order_acquire);
  }

 private:
  [[nodiscard]] static Version coming() noexcept {
    return visible_version.load(std::memory_order_relaxed) + 1;
  }

  static inline constinit UntrackedSpinLock lock;
  static inline const HeldAcrossFork<lock> across_fork;
  static inline constinit std::atomic<Version> visible_version{0};

  Wakeups wakeups_;
  const std::lock_guard<UntrackedSpinLock> guard_{lock};
  bool changed_ = false;
};

}  // namespace troupe::detail
