#pragma once

#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

#include "interaction/effects.hpp"
#include "runtime/transaction_node.hpp"

namespace troupe::detail {

class ClusterLink;
class TrackedWait;

// The one lock of a cluster's node, under which it also decodes and writes its logs.
class NodeMutex {
 public:
  void lock() {
    resource_.touch(Touch::write);
    mutex_.lock();
  }
  void unlock() { mutex_.unlock(); }

 private:
  std::mutex mutex_;
  Resource resource_;
};

// What the drivers of a top-level run share with those of every run nested in it. One lock covers
// them all, so that an interruption reaches every level at once, and a stall can be seen whole.
struct Family {
  // Runs are recycled, so a family is known by its interaction and its key.
  [[gnu::always_inline]] void touch(Touch how, std::uint64_t part = 0) const noexcept {
    if (Tracker::current != nullptr) [[unlikely]] {
      interaction->touch(how, std::hash<std::string>{}(*key) + 1 + part);
    }
  }

  [[gnu::always_inline]] void lock() noexcept {
    if (cluster == nullptr) [[likely]] {
      return spin_lock.lock();
    }
    node_mutex->lock();
  }
  [[gnu::always_inline]] void unlock() noexcept {
    if (cluster == nullptr) [[likely]] {
      return spin_lock.unlock();
    }
    node_mutex->unlock();
  }

  ClusterLink* cluster = nullptr;  // Null in one process, like the next.
  NodeMutex* node_mutex = nullptr;
  UntrackedSpinLock spin_lock;

  const Resource* interaction = nullptr;
  const std::string* key = nullptr;
  std::uint64_t newest_own_compensation = 0;
  WaitGroup owners_waits;                              // See role_wait.hpp.
  std::vector<const TrackedWait*> helpers_lock_waits;  // Of guards, for choosers.
};

// Holds a family's lock, and delivers its effects whenever it lets go. It is on the path of every
// run, where GCC would otherwise stop inlining it.
class FamilyLock : public Effects {
 public:
  // `Touch::read` is for arrivals, whose order decides only who goes on to lead.
  [[gnu::always_inline]] explicit FamilyLock(Family& family, Touch how = Touch::write) noexcept
      : family_{family} {
    lock(how);
  }
  [[gnu::always_inline]] ~FamilyLock() {
    if (locked_) family_.unlock();
  }
  FamilyLock(const FamilyLock&) = delete;
  FamilyLock& operator=(const FamilyLock&) = delete;

  [[gnu::always_inline]] void lock(Touch how = Touch::write) noexcept {
    family_.touch(how);
    family_.lock();
    locked_ = true;
  }
  [[gnu::always_inline]] void unlock() noexcept {
    locked_ = false;
    family_.unlock();
    deliver();
  }
  [[nodiscard]] bool is_held() const noexcept { return locked_; }

 private:
  Family& family_;
  bool locked_ = true;
};

}  // namespace troupe::detail
