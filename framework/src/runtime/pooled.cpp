#include "troupe/detail/pooled.hpp"

#include <array>
#include <utility>

#include "runtime/sanitizers.hpp"
#include "runtime/thread_exit.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t block_size = 64;
constexpr std::size_t max_kept = 1024;

struct Block {
  Block* next;
};

struct Pool {
  Block* free = nullptr;
  std::size_t kept = 0;
  bool drains_at_exit = false;
};

constinit thread_local Pool pool;

void drain(void* /*unused*/) {
  while (pool.free != nullptr) ::operator delete(std::exchange(pool.free, pool.free->next));
  pool = {};
}

// Recycling would hide use after free from AddressSanitizer.
constexpr bool is_pooled(std::size_t size) {
  return size <= block_size && !sanitizer::checks_addresses;
}

}  // namespace

// NOLINTNEXTLINE(misc-new-delete-overloads): the sized delete below is its pair.
void* Pooled::operator new(std::size_t size) {
  if (!is_pooled(size)) return ::operator new(size);
  if (pool.free == nullptr) return ::operator new(block_size);
  --pool.kept;
  return std::exchange(pool.free, pool.free->next);
}

void Pooled::operator delete(void* block, std::size_t size) noexcept {
  if (!is_pooled(size) || pool.kept == max_kept) {
    ::operator delete(block);
    return;
  }
  if (!std::exchange(pool.drains_at_exit, true)) at_thread_exit<drain>(&pool);
  pool.free = new (block) Block{pool.free};
  ++pool.kept;
}

}  // namespace troupe::detail
