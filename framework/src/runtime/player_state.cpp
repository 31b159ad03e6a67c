#include "runtime/player_state.hpp"

#include <unistd.h>

#include <thread>
#include <utility>

#include "runtime/text.hpp"
#include "runtime/thread_exit.hpp"
#include "runtime/waiter.hpp"
#include "runtime/worker.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

void release_thread(void* owner) {
  PlayerState::running = nullptr;
  delete static_cast<std::shared_ptr<PlayerState>*>(owner);
}

}  // namespace

PlayerState::PlayerState(std::string player_name, Fiber* own_fiber,
                         Simulator* own_simulator) noexcept
    : name{std::move(player_name)}, fiber{own_fiber}, simulator{own_simulator}, parker{own_fiber} {}

PlayerState::~PlayerState() {
  if (!completion.error || completion.joined) return;
  log(LogLevel::error, "player " + quoted(name) + " ended with an exception that nobody joined: " +
                           message_of(completion.error));
}

PlayerState& PlayerState::adopt_thread() {
  auto* const owner = new std::shared_ptr<PlayerState>{
      std::make_shared<PlayerState>("thread " + std::to_string(gettid()), nullptr, nullptr)};
  at_thread_exit<release_thread>(owner);
  running = owner->get();
  running->exceptions = &ExceptionState::of_this_thread();
  return *running;
}

void PlayerState::give_way() const noexcept {
  if (fiber != nullptr) {
    fiber->worker->yield(*fiber);
  } else {
    std::this_thread::yield();
  }
}

void PlayerState::send(Signals signals, Wakeups& wakeups) noexcept {
  pending.fetch_or(signals);
  wakeups.nudge(*this);
}

void PlayerState::run_stop_callbacks(std::stop_source& source) noexcept {
  const bool outermost = !std::exchange(in_stop_callback, true);
  const Signals usual = std::exchange(unshielded, signal::forbidden);
  const int usual_uncaught = std::exchange(uncaught_at_entry, uncaught());
  pending.fetch_or(signal::forbidden);
  source.request_stop();
  if (outermost) clear(signal::forbidden);
  uncaught_at_entry = usual_uncaught;
  unshielded = usual;
  in_stop_callback = !outermost;
}

void PlayerState::refuse_to_wait() {
  throw UsageError{
      "a stop callback must not wait, lock a Mutex or use a shared object; have it release a "
      "Semaphore, alert a player or set a flag"};
}

std::string PlayerState::describe() const {
  return enclosure != nullptr ? enclosure->describe() : "player " + quoted(name);
}

}  // namespace troupe::detail
