#include "runtime/parker.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <ctime>
#include <optional>
#include <utility>

#include "runtime/host.hpp"
#include "runtime/spin.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

// std::atomic::wait has no timed form.
void futex_wait(const void* word, std::uint32_t expected, TimePoint until) noexcept {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(until.time_since_epoch());
  const timespec time{.tv_sec = seconds.count(),
                      .tv_nsec = (until.time_since_epoch() - seconds).count()};
  syscall(SYS_futex, word, FUTEX_WAIT_BITSET_PRIVATE, expected, until == never ? nullptr : &time,
          nullptr, FUTEX_BITSET_MATCH_ANY);
}

// Lets a snapshot read the wait of a thread that is about to sleep.
class ShownWait {
 public:
  ShownWait() noexcept : player_{PlayerState::current()} {
    const Waiter* const wait = player_.waiting_in;
    if (wait != nullptr && wait->since == never) wait->since = std::chrono::steady_clock::now();
    player_.shown_wait.store(wait, std::memory_order_release);
  }
  ~ShownWait() {
    const std::lock_guard guard{player_.shown_wait_mutex};
    player_.shown_wait.store(nullptr, std::memory_order_relaxed);
  }
  ShownWait(const ShownWait&) = delete;
  ShownWait& operator=(const ShownWait&) = delete;

 private:
  PlayerState& player_;
};

// Uses only the address, so it does no harm if the woken thread has already exited.
void futex_wake(const void* word) noexcept { syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1); }

}  // namespace

Parker::Parker(Fiber* fiber) noexcept
    : state_{fiber != nullptr ? State::waking : State::running},
      fiber_{fiber},
      worker_{fiber != nullptr ? fiber->worker : nullptr} {}

void Parker::park(TimePoint until) noexcept {
  if (fiber_ == nullptr) return park_thread(until);
  if (!std::exchange(fiber_->notified, false)) fiber_->worker->suspend(*fiber_, until);
}

[[gnu::noinline]] void Parker::park_thread(TimePoint until) noexcept {
  if (Host::current != nullptr && Host::current->is_caller())
    until = std::min(until, Host::current->poll(std::chrono::milliseconds{1}));
  static_cast<void>(
      spin_briefly([this] { return state_.load(std::memory_order_relaxed) != State::running; }));
  std::optional<ShownWait> shown;
  if (change(State::running, State::parked)) shown.emplace();
  for (State state = state_.load(); state == State::parked || state == State::waking;
       state = state_.load()) {
    const bool timed = state == State::parked && until != never;
    if (timed && std::chrono::steady_clock::now() >= until && change(State::parked, State::running))
      return;
    futex_wait(&state_, static_cast<std::uint32_t>(state), timed ? until : never);
  }
  // An exchange, to acquire what every notifier so far has published.
  state_.exchange(State::running);
}

bool Parker::is_local() const noexcept {
  const Worker* const worker = worker_.load(std::memory_order_relaxed);
  return worker != nullptr && worker == Worker::current;
}

bool Parker::notify() noexcept {
  if (is_local()) return Worker::current->rouse(*fiber_);
  State state = state_.load(std::memory_order_relaxed);
  const auto next = [&] {
    return state == State::parked || state == State::waking ? State::waking : State::notified;
  };
  while (!state_.compare_exchange_weak(state, next())) relax_cpu();
  return state == State::parked;
}

void Parker::resume() noexcept {
  if (fiber_ != nullptr) return fiber_->worker->schedule(*fiber_);
  const void* const word = &state_;
  state_.exchange(State::running);
  futex_wake(word);
}

void Parker::wake_local() noexcept {
  Worker& worker = *fiber_->worker;
  if (worker.rouse(*fiber_)) worker.make_ready(*fiber_);
}

void Parker::retire() noexcept {
  while (!change(State::parked, State::notified)) park(never);
  worker_.store(nullptr, std::memory_order_relaxed);
}

}  // namespace troupe::detail
