#pragma once

#include <pthread.h>

#include <exception>
#include <type_traits>

#include "runtime/player_state.hpp"

// pthread_cancel and pthread_exit unwind a thread with an exception that C++ can catch, but not
// store, and that must be thrown on.
namespace troupe::detail {

// In a `catch (...)` block, returns false unless that is what it has caught. Otherwise the block
// may end, and the player must call `resume_cancellation` when it has left its run. Aborts the
// program if the player is a fiber, whose thread others need.
[[nodiscard]] bool put_off_cancellation(PlayerState& player) noexcept;
[[noreturn]] void resume_cancellation(PlayerState& player);

// The C++ runtime ends the program if such an exception is caught inside the `catch` block of
// another. While this lives, a cancellation that unwinds it forgets those others, which leaks them.
class CancellationFromCatch {
 public:
  explicit CancellationFromCatch(const PlayerState& player) noexcept
      : player_{player}, uncaught_{player.uncaught()} {}
  ~CancellationFromCatch() {
    // A cancellation does not count as an uncaught exception.
    if (!returned && player_.uncaught() == uncaught_)
      ExceptionState::of_this_thread().caught = nullptr;
  }
  CancellationFromCatch(const CancellationFromCatch&) = delete;
  CancellationFromCatch& operator=(const CancellationFromCatch&) = delete;

  bool returned = false;

 private:
  const PlayerState& player_;
  const int uncaught_;
};

// For the application's code, under a `catch (...)` that calls `put_off_cancellation`.
template <class Work>
[[gnu::always_inline]] inline auto call_cancellably(const PlayerState& player, const Work& work) {
  if (player.exceptions->caught == nullptr) [[likely]] {
    return work();
  }
  CancellationFromCatch scope{player};
  if constexpr (std::is_void_v<decltype(work())>) {
    work();
    scope.returned = true;
  } else {
    auto result = work();
    scope.returned = true;
    return result;
  }
}

// For a system call that is a cancellation point, in code that must not throw.
class CancellationBan {
 public:
  CancellationBan() noexcept { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before_); }
  ~CancellationBan() { pthread_setcancelstate(before_, nullptr); }
  CancellationBan(const CancellationBan&) = delete;
  CancellationBan& operator=(const CancellationBan&) = delete;

 private:
  int before_ = PTHREAD_CANCEL_ENABLE;
};

// `thread` says which has been ended.
[[noreturn]] void abort_for_cancellation(const char* thread) noexcept;
// For a `catch (...)` block on a thread of Troupe's own.
[[nodiscard]] std::exception_ptr current_exception_or_abort(const char* thread) noexcept;

}  // namespace troupe::detail
