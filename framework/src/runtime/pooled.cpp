#include "troupe/detail/pooled.hpp"

#include <array>
#include <mutex>
#include <utility>

#include "runtime/sanitizers.hpp"
#include "runtime/thread_exit.hpp"
#include "troupe/detail/spin_lock.hpp"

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

// What one thread makes and another frees, such as a message, goes back round through here, half a
// pool at a time.
struct Depot {
  UntrackedSpinLock lock;
  std::array<Block*, 64> batches{};
  std::size_t size = 0;
};

constexpr std::size_t batch_size = max_kept / 2;
constinit Depot depot;

[[gnu::noinline]] bool refill() noexcept {
  const std::lock_guard guard{depot.lock};
  if (depot.size == 0) return false;
  pool.free = depot.batches[--depot.size];
  pool.kept = batch_size;
  return true;
}

[[gnu::noinline]] void spill() noexcept {
  Block* last = pool.free;
  for (std::size_t i = 1; i < batch_size; ++i) last = last->next;
  Block* batch = std::exchange(pool.free, std::exchange(last->next, nullptr));
  pool.kept -= batch_size;
  if (const std::lock_guard guard{depot.lock}; depot.size < depot.batches.size())
    depot.batches[depot.size++] = std::exchange(batch, nullptr);
  while (batch != nullptr) ::operator delete(std::exchange(batch, batch->next));
}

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
  if (pool.free == nullptr) {
    if (!std::exchange(pool.drains_at_exit, true)) at_thread_exit<drain>(&pool);
    if (!refill()) return ::operator new(block_size);
  }
  --pool.kept;
  return std::exchange(pool.free, pool.free->next);
}

void Pooled::operator delete(void* block, std::size_t size) noexcept {
  if (!is_pooled(size)) return ::operator delete(block);
  if (pool.kept == max_kept) spill();
  if (!std::exchange(pool.drains_at_exit, true)) at_thread_exit<drain>(&pool);
  pool.free = new (block) Block{pool.free};
  ++pool.kept;
}

}  // namespace troupe::detail
