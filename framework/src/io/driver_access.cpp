#include "io/driver_access.hpp"

#include "io/signal_view.hpp"
#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {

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
    if (fail("driver " + quoted(driver_.name()) + " failed: " + message_of(error))) {
      const std::lock_guard guard{lock_};
      write_is_due_ = true;
    }
    return error;
  }
}

bool DriverAccess::fail(const std::string& why) {
  const bool is_new = signals_.fail(why);
  if (is_new && logging_) log(LogLevel::error, why + "; its outputs go safe");
  return is_new;
}

void DriverAccess::acquire() noexcept {
  std::unique_lock guard{lock_};
  while (in_use_) {
    Waiter waiter{PlayerState::current(), signal::none, "the driver", driver_.name()};
    static_cast<void>(waiter.wait_in(waiters_, guard));
    guard.lock();
  }
  in_use_ = true;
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
  in_use_ = false;
  wakeups.claim_all(waiters_);
}

bool DriverAccess::write_now(Duration patience) noexcept {
  PlayerState& self = PlayerState::current();
  std::unique_lock guard{lock_};
  write_is_due_ = true;
  if (!std::exchange(in_use_, true)) {
    guard.unlock();
    release();
  } else {
    if (self.in_callback) return false;
    Waiter waiter{self, signal::none, "the driver", driver_.name()};
    if (waiter.wait_in(waiters_, guard, deadline_after(patience)) != WaitResult::woken)
      return false;
  }
  guard.lock();
  return due_write_succeeded_;
}

}  // namespace troupe::detail
