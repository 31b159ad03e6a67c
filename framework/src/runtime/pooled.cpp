#include "troupe/detail/pooled.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <mutex>
#include <utility>

#include "runtime/sanitizers.hpp"
#include "runtime/thread_exit.hpp"
#include "troupe/detail/spin_lock.hpp"

namespace troupe::detail {
namespace {

// Each size of block is twice the one before.
constexpr std::size_t smallest_block = 64;
constexpr std::size_t block_sizes = 10;
constexpr std::size_t largest_block = smallest_block << (block_sizes - 1);

constexpr std::size_t rank_of(std::size_t size) noexcept {
  return static_cast<std::size_t>(std::bit_width((size - 1) / smallest_block));
}

// A thread keeps two batches of each size at most.
constexpr std::size_t batch_size(std::size_t rank) noexcept {
  return std::max<std::size_t>(64 >> rank, 4);
}

struct Block {
  Block* next;
};

struct Shelf {
  Block* free = nullptr;
  std::uint32_t room = 0;  // For how many more. 0 until it is stocked.
  bool is_stocked = false;

  void put(void* block) noexcept {
    free = new (block) Block{free};
    --room;
  }
};

constinit thread_local std::array<Shelf, block_sizes> shelves{};

// What one thread makes and another frees, such as a message, goes back round through here.
struct Depot {
  UntrackedSpinLock lock;
  std::array<Block*, 512> batches{};
  std::size_t size = 0;
  Block* loose = nullptr;  // Less than a batch, from threads that have no shelf of this size.
  std::size_t loose_count = 0;
};

constinit std::array<Depot, block_sizes> depots;

void free_all(Block* first) noexcept {
  while (first != nullptr) ::operator delete(std::exchange(first, first->next));
}

void clear_shelves(void* /*unused*/) {
  for (Shelf& shelf : shelves) free_all(std::exchange(shelf, {}).free);
}

// Each thread brings as many blocks as it can keep. So however they drift between threads later,
// one that has run out finds a batch in the depot, and need not allocate.
void stock(std::size_t rank) noexcept {
  Shelf& shelf = shelves[rank];
  if (std::exchange(shelf.is_stocked, true)) return;
  at_thread_exit<clear_shelves>(&shelves);
  shelf.room = static_cast<std::uint32_t>(2 * batch_size(rank));
  while (shelf.room > 0) {
    void* const block = ::operator new(smallest_block << rank, std::nothrow);
    if (block == nullptr) return;
    shelf.put(block);
  }
}

// Returns false if there is none.
[[gnu::noinline]] bool fetch_batch(std::size_t rank) noexcept {
  stock(rank);
  Shelf& shelf = shelves[rank];
  if (shelf.free != nullptr) return true;
  Depot& depot = depots[rank];
  const std::lock_guard guard{depot.lock};
  if (depot.size == 0) return false;
  shelf.free = depot.batches[--depot.size];
  shelf.room = static_cast<std::uint32_t>(batch_size(rank));
  return true;
}

void deposit(Block* batch, std::size_t rank) noexcept {
  Depot& depot = depots[rank];
  const std::size_t most_batches = std::max<std::size_t>(depot.batches.size() >> rank, 64);
  if (const std::lock_guard guard{depot.lock}; depot.size < most_batches)
    depot.batches[depot.size++] = std::exchange(batch, nullptr);
  free_all(batch);
}

// A thread may first have to free another's block long after start-up, as when it first leads a
// run. It must not allocate a stock then, and so it keeps nothing.
[[gnu::noinline]] void hand_in(void* block, std::size_t rank) noexcept {
  Depot& depot = depots[rank];
  std::unique_lock guard{depot.lock};
  depot.loose = new (block) Block{depot.loose};
  if (++depot.loose_count < batch_size(rank)) return;
  depot.loose_count = 0;
  Block* const batch = std::exchange(depot.loose, nullptr);
  guard.unlock();
  deposit(batch, rank);
}

[[gnu::noinline]] void make_room(std::size_t rank) noexcept {
  Shelf& shelf = shelves[rank];
  Block* last = shelf.free;
  for (std::size_t i = 1; i < batch_size(rank); ++i) last = last->next;
  Block* const batch = std::exchange(shelf.free, std::exchange(last->next, nullptr));
  shelf.room = static_cast<std::uint32_t>(batch_size(rank));
  deposit(batch, rank);
}

// Recycling would hide use after free from AddressSanitizer.
constexpr bool is_pooled(std::size_t size) {
  return size <= largest_block && !sanitizer::checks_addresses;
}

}  // namespace

// NOLINTNEXTLINE(misc-new-delete-overloads): the sized delete below is its pair.
void* Pooled::operator new(std::size_t size) {
  if (!is_pooled(size)) return ::operator new(size);
  const std::size_t rank = rank_of(size);
  Shelf& shelf = shelves[rank];
  if (shelf.free == nullptr && !fetch_batch(rank)) return ::operator new(smallest_block << rank);
  ++shelf.room;
  return std::exchange(shelf.free, shelf.free->next);
}

void Pooled::operator delete(void* block, std::size_t size) noexcept {
  if (!is_pooled(size)) return ::operator delete(block);
  const std::size_t rank = rank_of(size);
  Shelf& shelf = shelves[rank];
  if (shelf.room == 0) {
    if (!shelf.is_stocked) return hand_in(block, rank);
    make_room(rank);
  }
  shelf.put(block);
}

}  // namespace troupe::detail
