#pragma once

#include <cstddef>
#include <mutex>
#include <span>
#include <vector>

namespace troupe::detail {

using Stack = std::span<std::byte>;

// Whether `address` lies in the guard area below a stack from a pool.
[[nodiscard]] bool is_in_guard_of(Stack stack, const void* address) noexcept;

// Fiber stacks of one size, each above an inaccessible guard area. Thread-safe.
class StackPool {
 public:
  explicit StackPool(std::size_t stack_size);
  ~StackPool();
  StackPool(const StackPool&) = delete;
  StackPool& operator=(const StackPool&) = delete;

  // Throws Error if the system refuses another stack.
  [[nodiscard]] Stack take();
  void give_back(Stack stack) noexcept;

 private:
  const std::size_t size_;
  std::mutex mutex_;
  std::vector<Stack> spare_;
};

}  // namespace troupe::detail
