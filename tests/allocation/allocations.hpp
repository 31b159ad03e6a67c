#pragma once

#include <atomic>

// How often operator new has been called, by any thread.
extern std::atomic<long> allocations;

// While it lives, operator new on this thread succeeds `spared` times, and then fails `failures`.
class Shortage {
 public:
  Shortage(long spared, long failures) noexcept;
  ~Shortage();
  Shortage(const Shortage&) = delete;
  Shortage& operator=(const Shortage&) = delete;

  [[nodiscard]] bool has_struck() const noexcept { return calls_ > spared_; }
  [[nodiscard]] bool strikes_now() noexcept { return ++calls_ > spared_ && failures_-- > 0; }

 private:
  long spared_;
  long failures_;
  long calls_ = 0;
};
