#include "runtime/player_state.hpp"

#include <pthread.h>
#include <unistd.h>

#include <thread>
#include <utility>

#include "runtime/host.hpp"
#include "runtime/registry.hpp"
#include "runtime/text.hpp"
#include "runtime/thread_exit.hpp"
#include "runtime/waiter.hpp"
#include "runtime/worker.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

// A worker needs it again whenever an I/O handler uses Troupe.
constinit thread_local std::shared_ptr<PlayerState>* thread_player = nullptr;

void release_thread(void* owner) {
  PlayerState::running = nullptr;
  Registry<PlayerState>::remove((*thread_player)->listing);
  Reaction::leave_for_good(**std::exchange(thread_player, nullptr));
  delete static_cast<std::shared_ptr<PlayerState>*>(owner);
}

std::span<const std::byte> stack_of_this_thread() noexcept {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return {};
  void* bottom = nullptr;
  std::size_t size = 0;
  pthread_attr_getstack(&attributes, &bottom, &size);
  pthread_attr_destroy(&attributes);
  return {static_cast<const std::byte*>(bottom), size};
}

}  // namespace

PlayerState::PlayerState(std::string player_name, Fiber* own_fiber,
                         Simulator* own_simulator) noexcept
    : name{std::move(player_name)},
      fiber{own_fiber},
      simulator{own_simulator},
      parker{own_fiber},
      id{ObserverRegistry::of(*this).next_player_id()} {
  touch(Global::player_ids);
}

PlayerState::~PlayerState() {
  if (!completion.error || completion.joined) return;
  if_memory_allows([this] {
    const std::string message =
        "player " + quoted(name) +
        " ended with an exception that nobody joined: " + message_of(completion.error);
    // A handle may outlast its simulation.
    const bool simulated = simulator != nullptr && Worker::current_simulator() == simulator;
    if (!simulated || !simulator->take_error(message)) log(LogLevel::error, message);
  });
}

[[gnu::noinline]] PlayerState& PlayerState::adopt_thread() {
  if (thread_player == nullptr) {
    thread_player = new std::shared_ptr<PlayerState>{
        std::make_shared<PlayerState>("thread " + std::to_string(gettid()), nullptr, nullptr)};
    at_thread_exit<release_thread>(thread_player);
    Registry<PlayerState>::add((*thread_player)->listing, **thread_player);
  }
  running = thread_player->get();
  running->exceptions = &ExceptionState::of_this_thread();
  return *running;
}

[[gnu::noinline]] void PlayerState::give_way() const noexcept {
  if (fiber != nullptr) {
    fiber->worker->yield(*fiber);
  } else if (Host::current != nullptr && Host::current->is_caller()) {
    Host::current->poll(std::chrono::nanoseconds{0});
  } else {
    std::this_thread::yield();
  }
}

[[gnu::noinline]] void PlayerState::pass_simulated_checkpoint() {
  simulator->at_checkpoint(*this);
  // A real thread could be overtaken between finding no interruption and acting on that.
  if (enclosure != nullptr) allow_preemption();
}

void PlayerState::send(Signals signals, Wakeups& wakeups) noexcept {
  post(signals);
  wakeups.nudge(*this);
}

void PlayerState::summon(Wakeups& wakeups) noexcept {
  signals_resource.touch(Touch::write);
  summoned_.store(true);
  wakeups.nudge(*this);
}

[[gnu::noinline]] void PlayerState::ring_if_due() noexcept {
  const bool was_summoned = summoned_.load() && summoned_.exchange(false);
  const TimePoint time = now();
  if (enclosure != nullptr && (was_summoned || time >= alarm)) enclosure->ring(time);
}

[[gnu::noinline]] bool PlayerState::sit_out_hold() noexcept {
  const Waiter description{*this, signal::none, in_compensation ? "a reset" : "a hold to end"};
  description.since = *recent_time;
  bool has_stood_still = false;
  while (enclosure->heed_hold() == HoldEffect::standstill) {
    has_stood_still = true;
    if (reaction != nullptr) Reaction::leave(*this);
    waiting_in = &description;
    parker.park(alarm);
    waiting_in = nullptr;
    wait_resource.touch(Touch::write);
    accept_invitation();
    check_alarm();
  }
  return has_stood_still;
}

void PlayerState::run_stop_callbacks(std::stop_source& source) noexcept {
  const WaitingBan ban{*this};
  source.request_stop();
}

WaitingBan::WaitingBan(PlayerState& player) noexcept
    : player_{player},
      nested_{std::exchange(player.in_callback, true)},
      was_pending_{(player.pending() & signal::forbidden) != signal::none},
      unshielded_{std::exchange(player.unshielded, signal::forbidden)},
      uncaught_at_entry_{std::exchange(player.uncaught_at_entry, player.uncaught())} {
  player_.post(signal::forbidden);
}

WaitingBan::~WaitingBan() {
  if (!was_pending_) player_.clear(signal::forbidden);
  player_.uncaught_at_entry = uncaught_at_entry_;
  player_.unshielded = unshielded_;
  player_.in_callback = nested_;
}

[[gnu::noinline]] void PlayerState::refuse_to_wait() const {
  if (!in_callback) {
    throw UsageError{describe() +
                     " has seized a subatomic object, so it must not wait, lock a Mutex or use "
                     "another shared object; release it first, or pause"};
  }
  if (in_device_hook) {
    throw UsageError{describe() +
                     ": the functions of HoldHooks must not wait, lock a Mutex or use a shared "
                     "object; they may set outputs, or call a driver that does not block"};
  }
  throw UsageError{
      "a stop callback, or a handler on this_io_context(), must not wait, lock a Mutex or use a "
      "shared object; have it release a Semaphore, alert a player or set a flag"};
}

bool PlayerState::has_on_its_stack(const void* object) noexcept {
  if (stack_.empty()) stack_ = fiber != nullptr ? fiber->stack : stack_of_this_thread();
  const auto bottom = reinterpret_cast<std::uintptr_t>(stack_.data());
  return reinterpret_cast<std::uintptr_t>(object) - bottom < stack_.size();
}

std::string PlayerState::describe() const {
  return enclosure != nullptr ? enclosure->describe() : "player " + quoted(name);
}

}  // namespace troupe::detail
