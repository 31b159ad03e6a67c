#pragma once

#include <memory>
#include <string>
#include <thread>

#include "troupe/detail/task.hpp"

namespace troupe::detail {

// A player of Troupe's own, which waits for something on behalf of the one that makes it: a fiber
// on that one's worker, or else a thread. No runtime interrupts it or waits for it, so its maker
// must see it through, and destroy this only once the work has nothing left to do but return.
class HelperPlayer {
 public:
  // Throws if the system has no stack or thread for it. `work` must not throw.
  HelperPlayer(const std::string& name, std::unique_ptr<Task> work);

 private:
  std::jthread thread_;
};

}  // namespace troupe::detail
