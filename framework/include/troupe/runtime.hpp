#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "troupe/detail/task.hpp"
#include "troupe/player.hpp"
#include "troupe/time.hpp"

namespace troupe {

namespace detail {
class RuntimeState;
class PollNotifier;
}  // namespace detail

struct RuntimeOptions {
  // Worker threads, up to 1,024. With 0 it starts none, and its players run on the thread that
  // makes it, inside Runtime::poll and whenever that thread waits in a call of Troupe's.
  std::size_t threads = 1;
  // Bytes of address space for each fiber's stack, from 64 KiB to 1 GiB. Only the pages that a
  // fiber touches take memory.
  std::size_t stack_size = std::size_t{512} * 1024;

  // The rest need worker threads.

  // Workers are called NAME-0, NAME-1 and so on. Up to 10 bytes.
  std::string name = "troupe";
  // Unless empty, each worker in turn is pinned to one of these processors.
  std::vector<std::size_t> processors = {};
  // From 1 to 99 for real-time scheduling, as SCHED_FIFO.
  int priority = 0;
};

// Worker threads that run players as fibers. Made inside a simulation, a Runtime starts no threads
// and its players are simulated too.
class Runtime {
 public:
  // Throws UsageError for bad options, and Error if the system refuses a processor or the priority.
  explicit Runtime(const RuntimeOptions& options = {});

  // Interrupts the players that are still running, which undoes their runs, and waits for them.
  // Declare a Runtime after the objects that its players use. Its own players must not destroy it.
  virtual ~Runtime();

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
  // caller is one of them. With no threads it polls, so only the thread that made it may call it.
  void wait_until_idle();

  // For a runtime with no threads, on the thread that made it; otherwise it throws UsageError. Runs
  // the players that are ready until all are waiting, or `limit` has passed and the current one
  // waits. Returns when it should next be called at the latest, unless something wakes a player
  // before.
  TimePoint poll(Duration limit = std::chrono::milliseconds{1});

  // Ends the runtime's work in order. From now on a `play` outside any run throws Interrupted, even
  // one that is already waiting. Runs that are under way have `grace` to end. Those that have not
  // are then stopped, as by `request_stop`, and have `grace` again for their handlers. Last comes
  // `interrupt_all`, and it returns when every player has ended.
  //
  // Returns true if no run had to be stopped. Not a checkpoint. Throws UsageError if the caller is
  // one of the runtime's players.
  bool drain(Duration grace);

  // Interrupts every player, and any spawned later, as the destructor does, but returns at once.
  void interrupt_all();
  [[nodiscard]] bool has_players() const;

 private:
  friend class AsioRuntime;
  void set_poll_notifier(detail::PollNotifier* notifier);
  Player spawn_task(std::string name, std::unique_ptr<detail::Task> body);

  std::unique_ptr<detail::RuntimeState> state_;
};

}  // namespace troupe
