#include "allocations.hpp"

#include <malloc.h>

#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <new>

std::atomic<long> allocations{0};

namespace {

thread_local Shortage* current_shortage = nullptr;

void* allocate(std::size_t size, std::size_t alignment) {
  if (current_shortage != nullptr && current_shortage->strikes_now()) throw std::bad_alloc{};
  void* const block = std::aligned_alloc(alignment, size);
  if (block == nullptr) throw std::bad_alloc{};
  ++allocations;
  return block;
}

// Spoils it first, so that a use of freed memory shows.
void release(void* block) noexcept {
  if (block != nullptr) explicit_bzero(block, malloc_usable_size(block));
  std::free(block);
}

}  // namespace

Shortage::Shortage(long spared, long failures) noexcept : spared_{spared}, failures_{failures} {
  current_shortage = this;
}

Shortage::~Shortage() { current_shortage = nullptr; }

[[gnu::noinline]] void* operator new(std::size_t size) {
  return allocate(size, alignof(std::max_align_t));
}
[[gnu::noinline]] void* operator new(std::size_t size, std::align_val_t alignment) {
  return allocate(size, static_cast<std::size_t>(alignment));
}
[[gnu::noinline]] void operator delete(void* block) noexcept { release(block); }
[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/) noexcept {
  release(block);
}
[[gnu::noinline]] void operator delete(void* block, std::align_val_t /*alignment*/) noexcept {
  release(block);
}
[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/,
                                       std::align_val_t /*alignment*/) noexcept {
  release(block);
}
