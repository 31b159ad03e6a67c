#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

namespace troupe::detail {

// Like a copy of a shared_ptr, which costs two atomic operations. Fibers of one worker that hold
// the same object share one copy instead, and count themselves with ordinary arithmetic.
class KeepAlive {
  struct Entry {
    std::shared_ptr<const void> object;
    std::size_t holders = 0;
  };

 public:
  // For the thread of one worker. An object whose entry is taken is held in the ordinary way.
  class Table {
    friend KeepAlive;
    static constexpr unsigned bits = 6;
    std::array<Entry, std::size_t{1} << bits> entries_;
  };

  // `table` is null for a player that is a thread.
  template <class T>
  KeepAlive(const std::shared_ptr<T>& object, Table* table) noexcept {
    if (table != nullptr) {
      const auto address = static_cast<std::uint32_t>(reinterpret_cast<std::uintptr_t>(&*object));
      Entry& shared = table->entries_[(address * golden_ratio) >> (32 - Table::bits)];
      if (shared.holders == 0 || shared.object.get() == object.get()) entry_ = &shared;
    }
    if (entry_->holders++ == 0) entry_->object = object;
  }
  ~KeepAlive() {
    if (--entry_->holders > 0) return;
    // The object's destructor may let other fibers run, so the entry is freed first.
    const std::shared_ptr<const void> last = std::move(entry_->object);
  }
  KeepAlive(const KeepAlive&) = delete;
  KeepAlive& operator=(const KeepAlive&) = delete;

 private:
  static constexpr std::uint32_t golden_ratio = 0x9e3779b1;  // Spreads addresses over the table.

  Entry own_;
  Entry* entry_ = &own_;
};

}  // namespace troupe::detail
