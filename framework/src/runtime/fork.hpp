#pragma once

#include <pthread.h>

namespace troupe::detail {

// For a lock of the whole process, which a forked child would otherwise inherit from a thread that
// it does not have. Make one, at namespace scope. No holder of the lock may take another such.
template <auto& Lock>
struct HeldAcrossFork {
  HeldAcrossFork() noexcept {
    const auto unlock = [] { Lock.unlock(); };
    pthread_atfork([] { Lock.lock(); }, unlock, unlock);
  }
};

}  // namespace troupe::detail
