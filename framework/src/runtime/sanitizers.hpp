#pragma once

#include <cstddef>
#include <span>

#if defined(__SANITIZE_ADDRESS__)
#define TROUPE_ADDRESS_SANITIZER
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define TROUPE_ADDRESS_SANITIZER
#endif
#endif

#if defined(__SANITIZE_THREAD__)
#define TROUPE_THREAD_SANITIZER
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define TROUPE_THREAD_SANITIZER
#endif
#endif

#ifdef TROUPE_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#include <sanitizer/lsan_interface.h>
#endif

// The packaged Boost does not tell AddressSanitizer about its stacks, so Troupe does.
namespace troupe::detail::sanitizer {

#ifdef TROUPE_THREAD_SANITIZER
inline constexpr bool checks_threads = true;
#else
inline constexpr bool checks_threads = false;
#endif

#ifdef TROUPE_ADDRESS_SANITIZER

inline constexpr bool checks_addresses = true;

// Declares `stack` to be the one in use, and returns the one declared before.
inline std::span<std::byte> use_stack(std::span<std::byte> stack) noexcept {
  void* fake_frames = nullptr;
  const void* bottom = nullptr;
  std::size_t size = 0;
  __sanitizer_start_switch_fiber(&fake_frames, stack.data(), stack.size());
  __sanitizer_finish_switch_fiber(fake_frames, &bottom, &size);
  return {static_cast<std::byte*>(const_cast<void*>(bottom)), size};
}

// Finds the caller's stack: a thread's as it was declared, or else one that Boost took from the
// heap. It is the one in use afterwards.
inline std::span<std::byte> find_stack() noexcept {
  std::span<std::byte> stack = use_stack({});
  if (stack.empty()) {
    void* bottom = nullptr;
    std::size_t size = 0;
    __asan_locate_address(__builtin_frame_address(0), nullptr, 0, &bottom, &size);
    stack = {static_cast<std::byte*>(bottom), size};
  }
  use_stack(stack);
  return stack;
}

// Forgets the frames that a finished fiber never returned from.
inline void clear_stack(std::span<const std::byte> stack) noexcept {
  __asan_unpoison_memory_region(stack.data(), stack.size());
}

// Declares that `memory`, and all that it points to, is kept on purpose.
inline void keep(std::span<const std::byte> memory) noexcept {
  clear_stack(memory);
  __lsan_register_root_region(memory.data(), memory.size());
}

#else

inline constexpr bool checks_addresses = false;

inline std::span<std::byte> use_stack(std::span<std::byte> stack) noexcept { return stack; }
inline std::span<std::byte> find_stack() noexcept { return {}; }
inline void clear_stack(std::span<const std::byte> /*stack*/) noexcept {}
inline void keep(std::span<const std::byte> /*memory*/) noexcept {}

#endif

}  // namespace troupe::detail::sanitizer
