#pragma once

#include <atomic>
#include <boost/intrusive/set.hpp>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "runtime/fiber.hpp"
#include "runtime/inbox.hpp"
#include "runtime/keep_alive.hpp"
#include "runtime/ready_fibers.hpp"
#include "runtime/simulator.hpp"
#include "runtime/stack_pool.hpp"
#include "runtime/worker_requests.hpp"

namespace troupe::detail {

// Schedules the fibers of one thread. Fibers switch straight to each other; Boost's dispatcher runs
// only when nobody is ready, and now and then to poll for I/O and free finished fibers.
class alignas(cache_line) Worker {
 public:
  // A null `simulator` gives first come, first served order and the steady clock.
  Worker(std::size_t stack_size, Activity& activity, Simulator* simulator);
  ~Worker() { requests_->close(); }
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;

  // Makes the calling thread this worker for the rest of its life. The worker must outlive it.
  // A `host` is that thread as a player, if it only polls.
  void attach(std::shared_ptr<PlayerState> host = nullptr);
  // Returns when it next has something to do.
  [[nodiscard]] TimePoint poll(TimePoint limit) noexcept;
  [[nodiscard]] bool is_in_main() const noexcept { return running_ == main_; }
  [[nodiscard]] const Fiber* running() const noexcept { return running_; }
  [[nodiscard]] bool is_hosted() const noexcept { return hosted_; }

  // Returns once `finish` has been called and every fiber has ended. May be called again.
  void run();

  static inline constinit thread_local Worker* current = nullptr;

  // Null unless the calling thread is a simulation's.
  [[nodiscard]] static const Simulator* current_simulator() noexcept;

  // Any thread may call these three.
  void finish() noexcept;
  // With null `stacks` it uses its own. The fiber is not running yet: pass it to `schedule`, which
  // takes it over.
  [[nodiscard]] std::unique_ptr<Fiber> prepare(std::string name, std::unique_ptr<Task> body,
                                               StackPool* stacks = nullptr);
  void schedule(Fiber& fiber) noexcept;

  // On its own thread. Returns true if the fiber was suspended; the caller must then `schedule` it.
  [[nodiscard]] bool rouse(Fiber& fiber) noexcept;
  // What `schedule` comes to on its own thread, for a fiber that has started.
  void make_ready(Fiber& fiber) noexcept;

  // For the running fiber.
  void suspend(Fiber& self, TimePoint until) noexcept;
  void yield(Fiber& self) noexcept;
  [[nodiscard]] Inbox& inbox() noexcept { return inbox_; }
  [[nodiscard]] KeepAlive::Table& kept_alive() noexcept { return kept_alive_; }

  // For a simulator or a host.
  [[nodiscard]] const List<Fiber, Living>& fibers() const noexcept { return living_; }
  // Makes `run` return and leaves the fibers suspended for good. They still refer to the worker.
  void abandon() noexcept;

  // Any thread may call it.
  [[nodiscard]] const std::shared_ptr<WorkerRequests>& requests() const noexcept {
    return requests_;
  }

 private:
  class Algorithm;

  void leave_main() noexcept;
  void start(Fiber& fiber) noexcept;
  void enqueue(boost::fibers::context* context) noexcept;
  void tell_idle_host() noexcept;
  [[nodiscard]] bool is_urgent(const Fiber& fiber) const noexcept;
  void suspend_until(Fiber& self, TimePoint until) noexcept;
  void switch_away(Fiber& self) noexcept;

  void collect() noexcept;
  void collect_arrivals() noexcept;
  void collect_timers() noexcept;
  void read_clock() noexcept;
  void serve_requests() noexcept;
  [[nodiscard]] Fiber* next_in_line() noexcept;
  [[nodiscard]] Fiber* select() noexcept;
  [[nodiscard]] Fiber* select_after_fiber() noexcept;
  [[nodiscard]] Fiber* select_after_dispatcher() noexcept;
  // Returns whether it is time to poll for I/O.
  [[nodiscard]] bool count_switch_towards_poll() noexcept;
  [[nodiscard]] bool has_fiber_to_run() const noexcept;
  [[nodiscard]] bool may_return_to_main() noexcept;
  [[nodiscard]] Fiber* select_simulated() noexcept;
  [[nodiscard]] boost::fibers::context* switch_to_next() noexcept;
  void idle(TimePoint until) noexcept;
  [[nodiscard]] Fiber& record_of(boost::fibers::context* context) noexcept;

  Simulator* const simulator_;
  StackPool stacks_;
  Inbox inbox_;
  const std::shared_ptr<WorkerRequests> requests_ = std::make_shared<WorkerRequests>(inbox_);
  std::atomic<bool> finishing_{false};

  // The rest belongs to the worker's thread.
  bool abandoned_ = false;
  bool main_waits_ = false;
  bool hosted_ = false;
  bool swaps_exceptions_ = true;
  bool poll_is_over_ = false;
  bool has_requests_ = false;
  bool has_slept_ = true;  // Since it read the clock.
  TimePoint clock_;        // As it was when the dispatcher last ran.
  int switches_until_poll_ = 0;
  ReadyFibers ready_;
  std::size_t population_ = 0;
  List<Fiber, Living> living_;
  boost::intrusive::multiset<Fiber, boost::intrusive::constant_time_size<false>> timers_;
  std::vector<PlayerState*> candidates_;
  Fiber* running_ = nullptr;
  Fiber* selected_ = nullptr;
  Fiber* main_ = nullptr;
  Fiber* dispatcher_ = nullptr;
  ExceptionState* exceptions_ = nullptr;
  TimePoint poll_limit_ = never;
  KeepAlive::Table kept_alive_;
  TimePoint latest_slice_;
  int switches_between_slices_ = 0;
};

}  // namespace troupe::detail
