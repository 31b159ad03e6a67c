#pragma once

#include <cstddef>
#include <new>

namespace troupe::detail {

// Base of short-lived heap objects. Each thread keeps a bounded number of freed blocks of up to
// 32 KiB, so that steady work does not reach the allocator.
struct Pooled {
  // NOLINTNEXTLINE(misc-new-delete-overloads): the sized delete below is its pair.
  [[nodiscard]] static void* operator new(std::size_t size);
  static void operator delete(void* block, std::size_t size) noexcept;

  [[nodiscard]] static void* operator new(std::size_t size, std::align_val_t alignment) {
    return ::operator new(size, alignment);
  }
  static void operator delete(void* block, std::align_val_t alignment) noexcept {
    ::operator delete(block, alignment);
  }
};

// Base of pooled objects that hide a user's type.
class Erased : public Pooled {
 public:
  Erased() = default;
  virtual ~Erased() = default;
  Erased(const Erased&) = delete;
  Erased& operator=(const Erased&) = delete;
};

}  // namespace troupe::detail
