#pragma once

#include <chrono>
#include <thread>

namespace troupe::detail {

inline void relax_cpu() noexcept {
#if defined(__x86_64__) || defined(__i386__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

// Paces a loop that waits for another thread to finish a few instructions. It ends up sleeping, so
// that a real-time thread cannot starve the lower-priority one that it waits for.
class Backoff {
 public:
  void pause() noexcept;

 private:
  int rounds_ = 0;
};

// Watches `ready()` for a few microseconds, which is cheaper than a trip through the kernel when
// the answer is about to come. Returns its last value.
template <class Ready>
[[nodiscard]] bool spin_briefly(const Ready& ready) noexcept {
  constexpr int rounds = 24;
  // On a busy processor each round may take another program's whole turn, and a timer would be
  // late.
  constexpr std::chrono::microseconds longest{200};
  if (ready()) return true;
  const auto end = std::chrono::steady_clock::now() + longest;
  for (int round = 0; round < rounds; ++round) {
    std::this_thread::yield();
    if (ready()) return true;
    if (std::chrono::steady_clock::now() >= end) break;
  }
  return false;
}

}  // namespace troupe::detail
