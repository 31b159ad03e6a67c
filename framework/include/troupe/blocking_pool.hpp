#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <stop_token>
#include <type_traits>

#include "troupe/detail/callback.hpp"

namespace troupe {

// Threads for calls that block, such as a driver's, so that they stall no worker. Thread-safe. It
// must outlive its callers.
class BlockingPool {
 public:
  // Throws UsageError unless there are from 1 to 1,024. With one, calls are made in turn.
  explicit BlockingPool(std::size_t threads = 1);
  ~BlockingPool();
  BlockingPool(const BlockingPool&) = delete;
  BlockingPool& operator=(const BlockingPool&) = delete;

  // Checkpoint. Has one of the threads call `function()` or `function(std::stop_token)`, and
  // returns or throws what that does. It is no part of the caller's transaction, so using an
  // object that the caller has locked throws Deadlock, and locking its Mutex UsageError.
  //
  // An interruption or an alert drops a call that has not begun. Otherwise it stops the token and
  // waits for the function, whose result is not lost: the next checkpoint throws.
  template <class Function>
  auto call(Function&& function) {
    std::stop_token token;
    std::stop_token* const wanted =
        std::is_invocable_v<Function&, std::stop_token> ? &token : nullptr;
    return detail::call_through([&](detail::Callback body) { run(body, wanted); },
                                [&] {
                                  if constexpr (std::is_invocable_v<Function&, std::stop_token>) {
                                    return std::invoke(function, token);
                                  } else {
                                    static_assert(
                                        std::is_invocable_v<Function&>,
                                        "a blocking call takes no arguments, or a std::stop_token");
                                    return std::invoke(function);
                                  }
                                });
  }

 private:
  class Crew;
  // Sets `token`, unless that is null, before it calls `body`.
  void run(detail::Callback body, std::stop_token* token);

  std::shared_ptr<Crew> crew_;
};

}  // namespace troupe
