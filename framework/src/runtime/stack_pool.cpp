#include "runtime/stack_pool.hpp"

#include <sys/mman.h>

#include <cerrno>
#include <cstdint>
#include <string>
#include <system_error>

#include "runtime/sanitizers.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

// A multiple of every page size in use, and the widest step that -fstack-clash-protection takes.
constexpr std::size_t guard_size = std::size_t{64} * 1024;
constexpr std::size_t max_spare = 256;

void unmap(Stack stack) noexcept { munmap(stack.data() - guard_size, stack.size() + guard_size); }

[[noreturn]] void refuse(int error) {
  throw Error{"cannot make a stack for another player (" + std::generic_category().message(error) +
              "); each takes two memory mappings, so spawn fewer players, or raise "
              "vm.max_map_count or the address space limit"};
}

}  // namespace

bool is_in_guard_of(Stack stack, const void* address) noexcept {
  const auto bottom = reinterpret_cast<std::uintptr_t>(stack.data());
  const auto place = reinterpret_cast<std::uintptr_t>(address);
  return !stack.empty() && place < bottom && bottom - place <= guard_size;
}

StackPool::StackPool(std::size_t stack_size)
    : size_{(stack_size + guard_size - 1) / guard_size * guard_size} {
  spare_.reserve(max_spare);
}

StackPool::~StackPool() {
  for (const Stack stack : spare_) unmap(stack);
}

Stack StackPool::take() {
  if (const std::lock_guard guard{mutex_}; !spare_.empty()) {
    const Stack stack = spare_.back();
    spare_.pop_back();
    return stack;
  }
  void* const base = mmap(nullptr, guard_size + size_, PROT_NONE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);
  if (base == MAP_FAILED) refuse(errno);
  const Stack stack{static_cast<std::byte*>(base) + guard_size, size_};
  if (mprotect(stack.data(), stack.size(), PROT_READ | PROT_WRITE) != 0) {
    const int error = errno;
    unmap(stack);
    refuse(error);
  }
  return stack;
}

void StackPool::give_back(Stack stack) noexcept {
  sanitizer::clear_stack(stack);
  if (const std::lock_guard guard{mutex_}; spare_.size() < max_spare) {
    spare_.push_back(stack);
    return;
  }
  unmap(stack);
}

}  // namespace troupe::detail
