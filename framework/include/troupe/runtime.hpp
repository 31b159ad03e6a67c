#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <type_traits>
#include <utility>

#include "troupe/detail/task.hpp"
#include "troupe/player.hpp"

namespace troupe {

namespace detail {
class Company;
}

struct RuntimeOptions {
  // Worker threads, from 1 to 1,024.
  std::size_t threads = 1;
  // Bytes of address space for each fiber's stack, from 64 KiB to 1 GiB. Only the pages that a
  // fiber touches take memory.
  std::size_t stack_size = std::size_t{512} * 1024;
};

// Worker threads that run players as fibers. Made inside a simulation, a Runtime starts no threads
// and its players are simulated too.
class Runtime {
 public:
  explicit Runtime(const RuntimeOptions& options = {});

  // Interrupts the players that are still running, which undoes their runs, and waits for them.
  // Declare a Runtime after the objects that its players use. Its own players must not destroy it.
  ~Runtime();

  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  // Starts `body()` as a fiber. Workers take new fibers in turn and keep them. Any thread or fiber
  // may call this. Throws Error if the system has no room for another stack.
  template <class Body>
  Player spawn(std::string name, Body&& body) {
    static_assert(std::is_invocable_v<std::decay_t<Body>&>, "a player's body takes no arguments");
    return spawn_task(std::move(name), detail::make_task(std::forward<Body>(body)));
  }

  // Checkpoint. Waits for a moment at which every player of this runtime is waiting for something,
  // so that the caller can step a simulated plant in time with them. Throws UsageError if the
  // caller is one of them.
  void wait_until_idle();

 private:
  Player spawn_task(std::string name, std::unique_ptr<detail::Task> body);

  std::unique_ptr<detail::Company> company_;
};

}  // namespace troupe
