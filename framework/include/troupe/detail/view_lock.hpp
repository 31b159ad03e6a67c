#pragma once

#include <mutex>

#include "troupe/detail/footprint.hpp"

namespace troupe::detail {

// Guards what `committed()` reads of a subatomic object. Its short-term lock will not do, since a
// run in a cluster keeps that from its vote until the decision. Nobody waits for anything else
// under it.
class ViewLock {
 public:
  [[nodiscard]] std::unique_lock<std::mutex> to_view();
  [[nodiscard]] std::unique_lock<std::mutex> to_change() noexcept {
    resource_.touch(Touch::write);
    return std::unique_lock{mutex_};
  }

 private:
  std::mutex mutex_;
  Resource resource_;
};

}  // namespace troupe::detail
