#pragma once

#include "runtime/stack_pool.hpp"
#include "troupe/detail/callback.hpp"

namespace troupe::detail {

// A guarded stack for Asio's handlers. They would otherwise run on that of Boost.Fiber's
// dispatcher, which is small and comes from the heap.
class HandlerStack {
 public:
  // Throws Error if the system refuses it.
  explicit HandlerStack(std::size_t size) : pool_{size}, stack_{pool_.take()} {}
  ~HandlerStack() { pool_.give_back(stack_); }
  HandlerStack(const HandlerStack&) = delete;
  HandlerStack& operator=(const HandlerStack&) = delete;

  // `work` must not throw.
  void run(Callback work) const noexcept;

  static inline constinit thread_local Stack in_use;

 private:
  StackPool pool_;
  const Stack stack_;
};

}  // namespace troupe::detail
