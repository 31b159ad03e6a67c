#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory>

#include "transaction/short_lock.hpp"

namespace troupe::detail {

// Subatomic objects, in the order in which one player takes their locks. It forgets those that have
// been destroyed, so that a long transaction does not grow; but not a stored one, which must keep
// the transaction from committing.
class ObjectSet {
 public:
  [[nodiscard]] auto begin() const noexcept { return objects_.begin(); }
  [[nodiscard]] auto end() const noexcept { return objects_.end(); }
  [[nodiscard]] bool empty() const noexcept { return objects_.empty(); }
  [[nodiscard]] bool contains(const ShortLock& lock) const {
    return objects_.contains(lock.serial);
  }

  void add(ShortLock& lock) {
    if (contains(lock)) return;
    objects_.emplace(lock.serial, lock.shared_from_this());
    sweep_if_grown();
  }

  void take_all_from(ObjectSet& other) noexcept {
    objects_.merge(other.objects_);
    sweep_if_grown();
  }

 private:
  static constexpr std::size_t smallest_sweep = 16;

  void sweep_if_grown() noexcept {
    if (objects_.size() < sweep_at_) return;
    std::erase_if(objects_, [](const auto& entry) {
      return entry.second->retired() && !entry.second->binding;
    });
    sweep_at_ = std::max(smallest_sweep, 2 * objects_.size());
  }

  std::map<std::uint64_t, std::shared_ptr<ShortLock>> objects_;
  std::size_t sweep_at_ = smallest_sweep;
};

}  // namespace troupe::detail
