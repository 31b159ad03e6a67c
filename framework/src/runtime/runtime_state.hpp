#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "runtime/host.hpp"
#include "runtime/worker_thread.hpp"
#include "troupe/runtime.hpp"

namespace troupe::detail {

// The inside of a Runtime: its workers and the players that have not ended.
class RuntimeState {
 public:
  explicit RuntimeState(const RuntimeOptions& options);
  ~RuntimeState();
  RuntimeState(const RuntimeState&) = delete;
  RuntimeState& operator=(const RuntimeState&) = delete;

  [[nodiscard]] std::shared_ptr<PlayerState> spawn(std::string name, std::unique_ptr<Task> body);

  void wait_until_idle();

  TimePoint poll(Duration limit);
  void set_poll_notifier(PollNotifier* notifier);
  [[nodiscard]] bool has_players();

  [[nodiscard]] bool drain(Duration grace);
  // Interrupts every player, and any spawned later.
  void interrupt_all() noexcept;
  // The same, and waits until all have ended.
  void dismiss() noexcept;

 private:
  void live(std::unique_ptr<Task> body) noexcept;
  // Returns whether every player was outside `play` within `grace`.
  [[nodiscard]] bool advance_drain(Drain phase, Duration grace);
  [[nodiscard]] bool is_anyone_in_play();

  UntrackedSpinLock lock_;
  Resource dismissal_;  // Players come and go in any order; only their dismissal conflicts.
  List<PlayerState> players_;
  WaitQueue dismisser_;
  bool dismissed_ = false;
  Drain drain_ = Drain::not_begun;
  std::stop_source closing_;

  Activity activity_;
  std::atomic<std::size_t> spawned_{0};
  std::vector<Worker*> workers_;
  std::vector<std::unique_ptr<WorkerThread>> threads_;  // None in a simulation.

  // If it is polled.
  std::shared_ptr<Host> host_;
  StackPool* stacks_ = nullptr;
  PollNotifier* notifier_ = nullptr;
  std::optional<std::stop_callback<std::function<void()>>> on_departure_;
};

}  // namespace troupe::detail
