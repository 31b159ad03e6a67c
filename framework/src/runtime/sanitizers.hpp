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

#ifdef TROUPE_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#include <sanitizer/lsan_interface.h>
#endif

// The packaged Boost does not tell AddressSanitizer about its stacks, so Troupe does.
namespace troupe::detail::sanitizer {

#ifdef TROUPE_ADDRESS_SANITIZER

inline constexpr bool checks_addresses = true;

// Declares `stack` to be the one in use, and returns the one declared before.
inline std::span<const std::byte> use_stack(std::span<const std::byte> stack) noexcept {
  void* fake_frames = nullptr;
  const void* bottom = nullptr;
  std::size_t size = 0;
  __sanitizer_start_switch_fiber(&fake_frames, stack.data(), stack.size());
  __sanitizer_finish_switch_fiber(fake_frames, &bottom, &size);
  return {static_cast<const std::byte*>(bottom), size};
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

inline std::span<const std::byte> use_stack(std::span<const std::byte> stack) noexcept {
  return stack;
}
inline void clear_stack(std::span<const std::byte> /*stack*/) noexcept {}
inline void keep(std::span<const std::byte> /*memory*/) noexcept {}

#endif

}  // namespace troupe::detail::sanitizer
