#include "io/driver_access.hpp"

#include "io/signal_view.hpp"
#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

// Marks the player as being in a call of a driver.
class DriverCall {
 public:
  explicit DriverCall(PlayerState& player) noexcept
      : player_{player}, nested_{std::exchange(player.in_driver, true)} {}
  ~DriverCall() { player_.in_driver = nested_; }
  DriverCall(const DriverCall&) = delete;
  DriverCall& operator=(const DriverCall&) = delete;

 private:
  PlayerState& player_;
  const bool nested_;
};

}  // namespace

std::exception_ptr DriverAccess::make(Call call) {
  acquire();
  try {
    std::exception_ptr error = attempt(call);
    release();
    return error;
  } catch (...) {
    release();
    throw;
  }
}

std::exception_ptr DriverAccess::attempt(Call call) {
  PlayerState& self = PlayerState::current();
  try {
    const DriverCall marked{self};
    if (call == Call::read) {
      driver_.read();
    } else {
      const SignalView as_of_one_moment{self, SignalView::Reads::not_noted};
      driver_.write();
    }
    return nullptr;
  } catch (const Interrupted&) {
    throw;
  } catch (const Alerted&) {
    throw;
  } catch (...) {
    std::exception_ptr error = std::current_exception();
    if (fail("driver " + quoted(driver_.name()) + " failed: " + message_of(error)) && in_service_) {
      const std::lock_guard guard{lock_};
      write_is_due_ = true;
    }
    return error;
  }
}

bool DriverAccess::fail(const std::string& why) {
  const bool is_new = signals_.fail(why);
  if (is_new && in_service_) log(LogLevel::error, why + "; its outputs go safe");
  return is_new;
}

void DriverAccess::acquire() noexcept {
  PlayerState& self = PlayerState::current();
  std::unique_lock guard{lock_};
  while (user_ != nullptr) {
    Waiter waiter{self, signal::none, "the driver", driver_.name()};
    static_cast<void>(waiter.wait_in(waiters_, guard));
    guard.lock();
  }
  user_ = &self;
}

void DriverAccess::release() noexcept {
  Wakeups wakeups;
  std::unique_lock guard{lock_};
  while (std::exchange(write_is_due_, false)) {
    guard.unlock();
    bool succeeded = false;
    try {
      const Shield shield;
      succeeded = attempt(Call::write) == nullptr;
    } catch (...) {
      succeeded = false;
    }
    guard.lock();
    due_write_succeeded_ = succeeded;
  }
  user_ = nullptr;
  wakeups.claim_all(waiters_);
}

bool DriverAccess::write_now(Duration patience) noexcept {
  PlayerState& self = PlayerState::current();
  std::unique_lock guard{lock_};
  write_is_due_ = true;
  if (user_ == nullptr) {
    user_ = &self;
    guard.unlock();
    release();
  } else {
    if (user_ == &self || self.in_callback) return false;
    Waiter waiter{self, signal::none, "the driver", driver_.name()};
    if (waiter.wait_in(waiters_, guard, deadline_after(patience)) != WaitResult::woken)
      return false;
  }
  guard.lock();
  return due_write_succeeded_;
}

}  // namespace troupe::detail
