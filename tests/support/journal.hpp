#pragma once

#include <mutex>
#include <string>
#include <utility>
#include <vector>

namespace support {

// What happened, in order. Any player may add to it, and doing so never switches players.
class Journal {
 public:
  void add(std::string entry) {
    const std::lock_guard guard{mutex_};
    entries_.push_back(std::move(entry));
  }

  [[nodiscard]] std::vector<std::string> entries() const {
    const std::lock_guard guard{mutex_};
    return entries_;
  }

 private:
  mutable std::mutex mutex_;
  std::vector<std::string> entries_;
};

}  // namespace support
