#pragma once

#include <pthread.h>

#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "runtime/fork.hpp"
#include "runtime/lock_sharing.hpp"
#include "runtime/weak_list.hpp"
#include "troupe/detail/registry_entry.hpp"

// Lists of the process's objects of one type, for whoever wants to look at them all. Thread-safe.
namespace troupe::detail {

// For objects of which there may be many. Each leaves before it is destroyed.
template <class T>
class Registry {
 public:
  static void add(RegistryEntry& entry, T& item) noexcept {
    static_cast<void>(across_fork);
    const std::lock_guard guard{mutex};
    entry.item = &item;
    entry.added_by = std::this_thread::get_id();
    entries.push_back(entry);
  }
  // It need not have been added.
  static void remove(RegistryEntry& entry) noexcept {
    if (entry.item == nullptr) return;
    const std::lock_guard guard{mutex};
    if (entries.contains(entry)) entries.erase(entry);
    entry.item = nullptr;
  }

  // Under a lock that it lets go of now and then, so `visit` must take no other.
  template <class Visit>
  static void for_each(const Visit& visit) {
    RegistryEntry place;
    place.added_by = std::this_thread::get_id();
    std::unique_lock guard{mutex};
    LockSharing sharing;
    for (RegistryEntry* entry = entries.front(); entry != nullptr;) {
      if (entry->item != nullptr) visit(*static_cast<T*>(entry->item));
      entry = List<RegistryEntry>::after(*entry);
      if (!sharing.is_due()) continue;
      entries.insert_before(entry, place);
      sharing.let_others_in(guard);
      entry = List<RegistryEntry>::after(place);
      entries.erase(place);
    }
  }

 private:
  // They may lie on the stacks of threads that a forked child does not have.
  static void forget_other_threads() noexcept {
    for (RegistryEntry* next = entries.front(); next != nullptr;) {
      RegistryEntry& entry = *std::exchange(next, List<RegistryEntry>::after(*next));
      if (entry.added_by != std::this_thread::get_id()) entries.erase(entry);
    }
    mutex.unlock();
  }

  static inline constinit std::mutex mutex;
  static inline constinit List<RegistryEntry> entries;
  static inline const int across_fork =
      pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, forget_other_threads);
};

// For shared objects, which need not leave.
template <class T>
class WeakRegistry {
 public:
  static void add(const std::shared_ptr<T>& item) {
    static_cast<void>(across_fork);
    const std::lock_guard guard{mutex};
    add_sweeping(items(), item);
  }

  [[nodiscard]] static std::vector<std::shared_ptr<T>> all() {
    std::vector<std::shared_ptr<T>> living;
    const std::lock_guard guard{mutex};
    living.reserve(items().size());
    for (const std::weak_ptr<T>& entry : items()) {
      if (std::shared_ptr<T> item = entry.lock()) living.push_back(std::move(item));
    }
    return living;
  }

 private:
  // Never destroyed, because a static Watchdog or Console may outlive it.
  static std::vector<std::weak_ptr<T>>& items() {
    static auto* const list = new std::vector<std::weak_ptr<T>>;
    return *list;
  }

  static inline constinit std::mutex mutex;
  static inline const HeldAcrossFork<mutex> across_fork;
};

}  // namespace troupe::detail
