#include "troupe/blocking_pool.hpp"

#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "runtime/cancellation.hpp"
#include "runtime/wait_for_players.hpp"
#include "runtime/worker.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"

namespace troupe {

using detail::PlayerState;
using detail::TrackedWait;
using detail::WaitResult;

// The pool's queue and its threads. In a simulation, fibers stand in for those while there is work.
class BlockingPool::Crew : public std::enable_shared_from_this<Crew> {
 public:
  Crew(std::size_t size, const detail::Simulator* its_simulator)
      : simulator{its_simulator}, size_{size} {
    while (simulator == nullptr && threads_.size() < size)
      threads_.emplace_back([this](const std::stop_token& closing) { work(closing); });
  }

  void call(PlayerState& self, detail::Callback body, std::stop_source& source) {
    Call call{body, self};
    add(call);
    {
      detail::Waiter waiter{self, self.receptive(), "a call on a blocking pool"};
      detail::WaitForPlayers wait{waiter, TrackedWait::WayOut::exception, BlockersOf{*this, call}};
      const bool interrupted = await(call, wait) == WaitResult::interrupted;
      const bool dropped = (interrupted || wait.is_broken_off()) && withdraw(call);
      if (dropped && interrupted) self.deliver();
      if (dropped) wait.throw_as_victim();
      if (interrupted) self.run_stop_callbacks(source);
    }
    // A call that has begun uses the caller's stack, so it must be waited for, whatever happens.
    detail::Waiter waiter{self, detail::signal::none, "a call on a blocking pool"};
    detail::WaitForPlayers wait{waiter, TrackedWait::WayOut::closed, BlockersOf{*this, call}};
    static_cast<void>(await(call, wait));
    if (call.error) std::rethrow_exception(call.error);
  }

  const detail::Simulator* const simulator;

 private:
  struct Call : detail::ListLink<> {
    Call(detail::Callback its_body, const PlayerState& its_caller)
        : body{its_body}, caller{its_caller} {}
    const detail::Callback body;
    const PlayerState& caller;
    const PlayerState* runner = nullptr;
    detail::Waiter* waiter = nullptr;
    bool finished = false;
    std::exception_ptr error;
  };

  struct BlockersOf {
    TrackedWait::Needs operator()(const detail::BlockerVisitor& visit) const {
      const std::unique_lock guard = crew.lock();
      if (call.runner != nullptr) {
        if (!call.finished) visit({.player = call.runner});
        return TrackedWait::Needs::all;
      }
      if (crew.busy_ == crew.size_) {
        for (const Call& other : crew.running_) visit({.player = other.runner});
      }
      return TrackedWait::Needs::one;
    }
    Crew& crew;
    const Call& call;
  };

  [[nodiscard]] std::unique_lock<std::mutex> lock() {
    resource_.touch(detail::Touch::write);
    return std::unique_lock{mutex_};
  }

  void add(Call& call) {
    const std::unique_lock guard = lock();
    if (simulator != nullptr && fibers_ < size_) start_fiber(*call.caller.fiber->worker);
    queued_.push_back(call);
    wanted_.notify_one();
  }

  [[nodiscard]] WaitResult await(Call& call, TrackedWait& wait) {
    std::unique_lock guard = lock();
    if (call.finished) return WaitResult::woken;
    call.waiter = &wait.waiter;
    guard.unlock();
    const WaitResult result = wait.wait();
    guard = lock();
    call.waiter = nullptr;
    return result;
  }

  // Returns false if it has begun.
  [[nodiscard]] bool withdraw(Call& call) {
    const std::unique_lock guard = lock();
    if (call.runner == nullptr) queued_.erase(call);
    return call.runner == nullptr;
  }

  void work(const std::stop_token& closing) {
    PlayerState& self = detail::until_allocated(PlayerState::current);
    std::unique_lock guard = lock();
    while (wanted_.wait(guard, closing, [this] { return !queued_.empty(); })) run_next(self, guard);
  }

  void start_fiber(detail::Worker& worker) {
    auto body = detail::make_task([crew = shared_from_this()] {
      std::unique_lock guard = crew->lock();
      while (!crew->queued_.empty()) crew->run_next(PlayerState::current(), guard);
      --crew->fibers_;
    });
    worker.schedule(*worker.prepare("blocking pool", std::move(body)).release());
    ++fibers_;
  }

  void run_next(PlayerState& self, std::unique_lock<std::mutex>& guard) {
    Call& call = *queued_.pop_front();
    call.runner = &self;
    running_.push_back(call);
    ++busy_;
    guard.unlock();
    self.acts_for = &call.caller;
    ++self.possessions;
    try {
      call.body();
    } catch (...) {
      call.error = detail::current_exception_or_abort("a thread of a BlockingPool");
    }
    --self.possessions;
    self.acts_for = nullptr;
    self.allow_preemption();

    detail::Wakeups wakeups;
    guard = lock();
    running_.erase(call);
    --busy_;
    call.finished = true;
    if (call.waiter != nullptr) static_cast<void>(wakeups.claim(*call.waiter));
  }

  const std::size_t size_;
  detail::Resource resource_;
  std::mutex mutex_;
  std::condition_variable_any wanted_;
  detail::List<Call> queued_;
  detail::List<Call> running_;
  std::size_t busy_ = 0;
  std::size_t fibers_ = 0;
  std::vector<std::jthread> threads_;
};

BlockingPool::BlockingPool(std::size_t threads) {
  if (threads < 1 || threads > 1024)
    throw UsageError{"BlockingPool: threads is " + std::to_string(threads) +
                     ", but must be from 1 to 1024"};
  crew_ = std::make_shared<Crew>(threads, PlayerState::current().simulator);
}

BlockingPool::~BlockingPool() = default;

void BlockingPool::run(detail::Callback body, std::stop_token* token) {
  PlayerState& self = PlayerState::current();
  self.checkpoint();
  // A source that can be stopped costs an allocation.
  auto source = token != nullptr ? std::stop_source{} : std::stop_source{std::nostopstate};
  if (token != nullptr) *token = source.get_token();
  if (crew_->simulator == self.simulator) return crew_->call(self, body, source);
  // Nothing of a simulation may stay behind in a pool that outlasts it, nor run outside it.
  std::make_shared<Crew>(1, self.simulator)->call(self, body, source);
}

}  // namespace troupe
