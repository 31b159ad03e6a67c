#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace troupe::detail {

// Processors fetch lines of 64 bytes in pairs.
inline constexpr std::size_t cache_line = 128;

// For what is written in every run, so that runs on different workers share no line by accident.
template <class T>
struct OwnLines {
  using value_type = T;  // NOLINT(readability-identifier-naming): the standard's name.

  OwnLines() = default;
  template <class Other>
  explicit OwnLines(const OwnLines<Other>& /*other*/) noexcept {}

  [[nodiscard]] static T* allocate(std::size_t count) {
    // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer.
    const std::size_t size = (count * sizeof(T) + cache_line - 1) / cache_line * cache_line;
    return static_cast<T*>(::operator new(size, std::align_val_t{cache_line}));
  }
  static void deallocate(T* block, std::size_t /*count*/) noexcept {
    ::operator delete(static_cast<void*>(block), std::align_val_t{cache_line});
  }
  bool operator==(const OwnLines&) const noexcept = default;
};

}  // namespace troupe::detail
