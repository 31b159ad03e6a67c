#include "runtime/runtime_state.hpp"

#include <algorithm>
#include <utility>

#include "runtime/alarm_clock.hpp"
#include "runtime/cancellation.hpp"
#include "runtime/exception_keeper.hpp"
#include "runtime/exception_parts.hpp"
#include "runtime/fatal.hpp"
#include "runtime/waiter.hpp"
#include "troupe/detail/exception_type.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

void require_range(const char* option, std::size_t value, std::size_t least, std::size_t most) {
  if (value >= least && value <= most) return;
  throw UsageError{std::string{"Runtime: "} + option + " is " + std::to_string(value) +
                   ", but must be from " + std::to_string(least) + " to " + std::to_string(most)};
}

}  // namespace

RuntimeState::RuntimeState(const RuntimeOptions& options) {
  require_range("threads", options.threads, 0, 1024);
  require_range("the length of name", options.name.size(), 0, 10);
  if (options.priority < 0 || options.priority > 99)
    throw UsageError{"Runtime: priority is " + std::to_string(options.priority) +
                     ", but must be from 0 to 99"};
  require_range("stack_size", options.stack_size, std::size_t{1} << 16, std::size_t{1} << 30);
  if (const PlayerState& creator = PlayerState::current(); creator.simulator != nullptr) {
    require_fibers_to_keep_exceptions();
    workers_.push_back(creator.fiber->worker);
    return;
  }
  if (options.threads == 0) {
    if (options.priority != 0 || !options.processors.empty())
      throw UsageError{
          "Runtime: with no threads of its own it has no priority or processors; set those of your "
          "thread"};
    if (PlayerState::current().fiber != nullptr ||
        (Worker::current != nullptr && Host::current == nullptr))
      throw UsageError{
          "Runtime: one with no threads must be made by an ordinary thread, not on a worker"};
    host_ = Host::of_this_thread();
    require_fibers_to_keep_exceptions();
    stacks_ = &host_->stacks_of(options.stack_size);
    workers_.push_back(&host_->worker());
    on_departure_.emplace(host_->departing(), [this] { interrupt_all(); });
    ++host_->runtimes();
  }
  while (threads_.size() < options.threads) {
    threads_.push_back(std::make_unique<WorkerThread>(options.stack_size, activity_));
    threads_.back()->configure(options, workers_.size());
    workers_.push_back(&threads_.back()->worker());
  }
  require_fibers_to_keep_exceptions();
  if (options.priority > 0) Alarm::prepare_clock(options.priority);
}

RuntimeState::~RuntimeState() {
  if (host_ != nullptr) --host_->runtimes();
}

std::shared_ptr<PlayerState> RuntimeState::spawn(std::string name, std::unique_ptr<Task> body) {
  PlayerState::current().allow_preemption();
  if (host_ != nullptr && host_->has_departed())
    throw UsageError{
        "a Runtime with no threads cannot spawn once the thread that made it has ended"};
  Worker& worker = *workers_[spawned_.fetch_add(1, std::memory_order_relaxed) % workers_.size()];
  const Task& job = *body;
  std::unique_ptr<Fiber> fiber = worker.prepare(
      std::move(name), make_task([this, own = std::move(body)]() mutable { live(std::move(own)); }),
      stacks_);
  fiber->type_of_job = &typeid(job);
  std::shared_ptr<PlayerState> player = fiber->player;
  player->runtime_closing = closing_.get_token();
  {
    const std::lock_guard guard{lock_};
    dismissal_.touch(Touch::read);
    players_.push_back(*player);
    if (dismissed_) player->post(signal::lost);
    player->drain.store(drain_);
  }
  player->draw_into_reaction();
  worker.schedule(*fiber.release());
  if (host_ != nullptr)
    worker.inbox().wake();  // Another runtime's driver may be doing the polling.
  return player;
}

void RuntimeState::live(std::unique_ptr<Task> body) noexcept {
  PlayerState& self = PlayerState::current();
  std::exception_ptr error;
  try {
    body->run();
  } catch (const Interrupted&) {
    error = nullptr;  // The orderly way for a player to end with its runtime.
  } catch (...) {
    error = current_exception_or_abort("the thread of a fiber");
    if (exception_matches<Interrupted>(nullptr, innermost_of(error))) error = nullptr;
  }
  self.unshielded = signal::none;
  body.reset();
  self.allow_preemption();

  Wakeups wakeups;
  const std::lock_guard guard{lock_};
  const std::lock_guard completion_guard{self.completion.lock};
  dismissal_.touch(Touch::read);
  self.completion.end.set();
  self.completion.resource.touch(Touch::write);
  self.completion.ended = true;
  self.completion.error = std::move(error);
  wakeups.claim_all(self.completion.joiners);
  players_.erase(self);
  if (players_.empty()) wakeups.claim_all(dismisser_);
}

void RuntimeState::wait_until_idle() {
  PlayerState& self = PlayerState::current();
  if (self.runtime_closing == closing_.get_token()) {
    throw UsageError{self.describe() + " waits for its own Runtime to be idle, which it never is"};
  }
  if (host_ != nullptr) {
    for (TimePoint next; next <= now(); next = poll(std::chrono::milliseconds{1}))
      self.checkpoint();
    return;
  }
  // The simulated clock moves only when everyone is waiting.
  if (threads_.empty()) return sleep_for(std::chrono::nanoseconds{1});
  self.checkpoint();
  activity_.wait_until_idle(self);
}

TimePoint RuntimeState::poll(Duration limit) {
  if (host_ != nullptr && host_->is_caller()) return host_->poll(limit);
  if (host_ != nullptr)
    throw UsageError{
        "a Runtime with no threads is polled only by the thread that made it, and not by one of "
        "its players"};
  if (!threads_.empty())
    throw UsageError{"a Runtime that has threads is not polled; give it {.threads = 0}"};
  wait_until_idle();
  return now();
}

void RuntimeState::set_poll_notifier(PollNotifier* notifier) {
  if (host_ == nullptr) throw UsageError{"an io_context cannot be simulated; use a Runtime there"};
  if (notifier_ != nullptr) host_->worker().inbox().remove(*notifier_);
  notifier_ = notifier;
  if (notifier_ != nullptr) host_->worker().inbox().add(*notifier_);
}

bool RuntimeState::has_players() {
  const std::lock_guard guard{lock_};
  dismissal_.touch(Touch::write);
  return !players_.empty() && (host_ == nullptr || !host_->has_departed());
}

bool RuntimeState::drain(Duration grace) {
  const PlayerState& self = PlayerState::current();
  self.require_may_wait();
  if (self.runtime_closing == closing_.get_token())
    throw UsageError{self.describe() + " drains its own Runtime; do that from outside it"};
  const Shield shield;
  const bool all_finished = advance_drain(Drain::no_new_runs, grace);
  if (!all_finished) static_cast<void>(advance_drain(Drain::stop_runs, grace));
  dismiss();
  return all_finished;
}

// It looks for itself, so that leaving a run need not look for it.
bool RuntimeState::advance_drain(Drain phase, Duration grace) {
  constexpr Duration longest_pause = std::chrono::milliseconds{20};
  const TimePoint deadline = deadline_after(grace);
  PlayerState::current().allow_preemption();
  {
    Wakeups wakeups;
    const std::lock_guard guard{lock_};
    dismissal_.touch(Touch::write);
    drain_ = std::max(drain_, phase);
    for (PlayerState& player : players_) {
      player.drain.store(drain_);
      player.summon(wakeups);
    }
  }
  for (Duration pause = std::chrono::milliseconds{1};;) {
    sleep_until(std::min(deadline, now() + pause));
    if (!is_anyone_in_play()) return true;
    if (now() >= deadline) return false;
    pause = std::min<Duration>(pause.length() * 2, longest_pause);
  }
}

bool RuntimeState::is_anyone_in_play() {
  const std::lock_guard guard{lock_};
  for (const PlayerState& player : players_) {
    player.signals_resource.touch(Touch::write);
    if (player.in_play.load()) return true;
  }
  return false;
}

void RuntimeState::interrupt_all() noexcept {
  PlayerState::current().allow_preemption();
  {
    Wakeups wakeups;
    const std::lock_guard guard{lock_};
    dismissal_.touch(Touch::write);
    dismissed_ = true;
    for (PlayerState& player : players_) player.send(signal::lost, wakeups);
  }
  closing_.request_stop();
}

void RuntimeState::dismiss() noexcept {
  PlayerState& self = PlayerState::current();
  if (self.runtime_closing == closing_.get_token()) {
    // It could only wait for itself, and a destructor cannot throw.
    abort_because("a player destroyed its own Runtime; destroy it from outside");
  }
  if (host_ != nullptr && host_->has_departed()) return;
  interrupt_all();
  std::unique_lock guard{lock_};
  if (players_.empty()) return;
  Waiter waiter{self, signal::none, "the players of a runtime to end"};
  static_cast<void>(waiter.wait_in(dismisser_, guard));
}

}  // namespace troupe::detail
