#pragma once

#include <exception>

#include "runtime/player_state.hpp"

// pthread_cancel and pthread_exit unwind a thread with an exception that C++ can catch, but not
// store, and that must be thrown on.
namespace troupe::detail {

// In a `catch (...)` block, returns false unless that is what it has caught. Otherwise the block
// may end, and the player must call `resume_cancellation` when it has left its run. Aborts the
// program if the player is a fiber, whose thread others need.
[[nodiscard]] bool put_off_cancellation(PlayerState& player) noexcept;
[[noreturn]] void resume_cancellation(PlayerState& player);

// `thread` says which has been ended.
[[noreturn]] void abort_for_cancellation(const char* thread) noexcept;
// For a `catch (...)` block on a thread of Troupe's own.
[[nodiscard]] std::exception_ptr current_exception_or_abort(const char* thread) noexcept;

}  // namespace troupe::detail
