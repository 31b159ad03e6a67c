#include "runtime/cancellation.hpp"

#include <array>
#include <cstdio>
#include <utility>

#include "runtime/fatal.hpp"

namespace troupe::detail {

bool put_off_cancellation(PlayerState& player) noexcept {
  if (std::current_exception()) return false;
  if (player.fiber != nullptr) abort_for_cancellation("the thread of a fiber");
  // With no record of it, the end of the block does not take it for handled.
  player.cancellation = std::exchange(ExceptionState::of_this_thread().caught, nullptr);
  return true;
}

void resume_cancellation(PlayerState& player) {
  ExceptionState::of_this_thread().caught = std::exchange(player.cancellation, nullptr);
  throw;
}

std::exception_ptr current_exception_or_abort(const char* thread) noexcept {
  if (std::exception_ptr error = std::current_exception()) return error;
  abort_for_cancellation(thread);
}

void abort_for_cancellation(const char* thread) noexcept {
  std::array<char, 200> why{};
  std::snprintf(why.data(), why.size(),
                "pthread_cancel or pthread_exit has ended %s; use request_stop, an alert or a "
                "stop token instead",
                thread);
  abort_because(why.data());
}

}  // namespace troupe::detail
