#pragma once

#include <malloc.h>

#include <cstdint>

// NOLINTNEXTLINE(readability-identifier-naming): the sanitizers' own name.
extern "C" [[gnu::weak]] std::size_t __sanitizer_get_current_allocated_bytes();

namespace support {

// The bytes that the process has allocated and not freed.
[[nodiscard]] inline std::int64_t heap_in_use() {
  const bool sanitized = __sanitizer_get_current_allocated_bytes != nullptr;
  return static_cast<std::int64_t>(sanitized ? __sanitizer_get_current_allocated_bytes()
                                             : mallinfo2().uordblks + mallinfo2().hblkhd);
}

}  // namespace support
