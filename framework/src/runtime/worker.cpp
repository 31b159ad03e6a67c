#include "runtime/worker.hpp"

#include <algorithm>
#include <boost/fiber/algo/algorithm.hpp>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/operations.hpp>
#include <utility>

#include "runtime/sanitizers.hpp"

namespace troupe::detail {
namespace {

constexpr int switches_between_polls = 256;

constinit thread_local Worker* this_worker = nullptr;

// Gives Boost a stack that `spawn` has already taken, so that `spawn` can report a shortage.
struct ChosenStack {
  StackPool* pool;
  Stack stack;

  [[nodiscard]] boost::context::stack_context allocate() const noexcept {
    boost::context::stack_context context;
    context.size = stack.size();
    context.sp = stack.data() + stack.size();
    return context;
  }
  void deallocate(boost::context::stack_context& /*context*/) const noexcept {
    pool->give_back(stack);
  }
};

}  // namespace

class Worker::Algorithm final : public boost::fibers::algo::algorithm {
 public:
  explicit Algorithm(Worker* worker) noexcept : worker_{*worker} {}

  void awakened(boost::fibers::context* context) noexcept override { worker_.enqueue(context); }
  boost::fibers::context* pick_next() noexcept override { return worker_.switch_to_next(); }
  [[nodiscard]] bool has_ready_fibers() const noexcept override { return !worker_.ready_.empty(); }
  void suspend_until(const TimePoint& until) noexcept override { worker_.idle(until); }
  void notify() noexcept override { worker_.inbox_.wake(); }

 private:
  Worker& worker_;
};

Worker::Worker(std::size_t stack_size, Activity& activity, Simulator* simulator)
    : simulator_{simulator}, stacks_{stack_size}, inbox_{activity} {}

void Worker::attach() {
  this_worker = this;
  exceptions_ = &ExceptionState::of_this_thread();
  boost::fibers::use_scheduling_algorithm<Algorithm>(this);
  running_ = main_ = &record_of(boost::fibers::context::active());
}

const Simulator* Worker::current_simulator() noexcept {
  return this_worker != nullptr ? this_worker->simulator_ : nullptr;
}

void Worker::run() {
  main_waits_ = true;
  const auto thread_stack = sanitizer::use_stack({});
  sanitizer::use_stack(thread_stack);
  main_->context->suspend();
  sanitizer::use_stack(thread_stack);

  // Boost would wait at thread exit for the fibers that were abandoned.
  while (Fiber* const fiber = living_.pop_front()) {
    fiber->context->detach();
    fiber->abandoned = true;
    sanitizer::keep(fiber->stack);
  }
  while (!ready_.empty()) ready_.pop_front();
  timers_.clear();
  abandoned_ = false;
}

void Worker::finish() noexcept {
  finishing_.store(true);
  inbox_.wake();
}

std::unique_ptr<Fiber> Worker::prepare(std::string name, std::unique_ptr<Task> body) {
  auto fiber = std::make_unique<Fiber>(*this, nullptr);
  fiber->player = std::make_shared<PlayerState>(std::move(name), fiber.get(), simulator_);
  fiber->body = std::move(body);
  fiber->stack = stacks_.take();
  return fiber;
}

void Worker::schedule(Fiber& fiber) noexcept {
  if (Tracker::current != nullptr) [[unlikely]] {
    Tracker::current->enable(*fiber.player);
  }
  if (fiber.abandoned) return;
  if (this_worker != this) {
    inbox_.post(fiber);
  } else if (fiber.context == nullptr) {
    start(fiber);
  } else {
    ready_.push_back(fiber);
  }
}

void Worker::start(Fiber& fiber) noexcept {
  living_.push_back(fiber);
  fiber.player->exceptions = exceptions_;
  const auto life = [this, &fiber] {
    sanitizer::use_stack(fiber.stack);
    fiber.body->run();
    living_.erase(fiber);
    switches_until_poll_ = 0;  // So that the dispatcher frees the stack for the next player.
  };
  boost::fibers::fiber{static_cast<boost::fibers::fiber_properties*>(&fiber), std::allocator_arg,
                       ChosenStack{&stacks_, fiber.stack}, life}
      .detach();
}

void Worker::suspend(Fiber& self, TimePoint until) noexcept {
  if (until != never) {
    self.wake_at = until;
    timers_.insert(self);
  }
  // Boost cannot switch from a fiber to itself, so the choice is made before asking it.
  if (Fiber* const next = select(); next != &self) {
    selected_ = next;
    self.context->suspend();
    sanitizer::use_stack(self.stack);
  }
  if (self.is_linked()) timers_.erase(timers_.iterator_to(self));
}

void Worker::yield(Fiber& self) noexcept {
  collect();
  ready_.push_back(self);
  suspend(self, never);
}

Fiber& Worker::record_of(boost::fibers::context* context) noexcept {
  // NOLINTNEXTLINE(bugprone-unhandled-exception-at-new): Boost's scheduler cannot report failure.
  if (context->get_properties() == nullptr) context->set_properties(new Fiber{*this, context});
  Fiber& fiber = *static_cast<Fiber*>(context->get_properties());
  fiber.context = context;
  return fiber;
}

void Worker::enqueue(boost::fibers::context* context) noexcept {
  Fiber& fiber = record_of(context);
  if (context->is_context(boost::fibers::type::dispatcher_context)) {
    dispatcher_ = &fiber;  // Always ready, so it needs no place in the queue.
  } else {
    ready_.push_back(fiber);
  }
}

void Worker::collect() noexcept {
  if (inbox_.has_news()) {
    List<Fiber, Queued> arrivals;
    inbox_.take(arrivals);
    while (Fiber* const fiber = arrivals.pop_front()) schedule(*fiber);
  }
  if (timers_.empty()) return;
  const TimePoint time =
      simulator_ != nullptr ? simulator_->now() : std::chrono::steady_clock::now();
  while (!timers_.empty() && timers_.begin()->wake_at <= time) {
    Fiber& fiber = *timers_.begin();
    timers_.erase(timers_.begin());
    if (fiber.player->parker.expire()) ready_.push_back(fiber);
  }
}

// Returns null only to the dispatcher, which then calls `idle`.
Fiber* Worker::select() noexcept {
  const bool dispatching = running_ == dispatcher_;
  if (--switches_until_poll_ < 0) {
    if (!dispatching) return dispatcher_;
    switches_until_poll_ = switches_between_polls;
    if (simulator_ == nullptr) inbox_.poll();
  }
  collect();
  if (!abandoned_ && !ready_.empty()) {
    return simulator_ != nullptr ? select_simulated() : ready_.pop_front();
  }
  if (!dispatching) return dispatcher_;
  const bool done = abandoned_ || (finishing_.load() && living_.empty() && !inbox_.has_news());
  return done && std::exchange(main_waits_, false) ? main_ : nullptr;
}

Fiber* Worker::select_simulated() noexcept {
  candidates_.clear();
  for (const Fiber& fiber : ready_) {
    if (!fiber.player) return ready_.pop_front();  // One of the application's own Boost fibers.
    candidates_.push_back(fiber.player.get());
  }
  Fiber* const fiber = candidates_[simulator_->choose(candidates_)]->fiber;
  ready_.erase(*fiber);
  return fiber;
}

// Boost calls this just before every switch, whatever caused it, so this is the one place that
// swaps what C++ and Troupe keep for each thread.
boost::fibers::context* Worker::switch_to_next() noexcept {
  Fiber* const next = selected_ != nullptr ? std::exchange(selected_, nullptr) : select();
  if (next == nullptr) return nullptr;
  running_->exceptions = std::exchange(*exceptions_, next->exceptions);
  running_ = next;
  PlayerState::running = next->player.get();
  return next->context;
}

void Worker::idle(TimePoint until) noexcept {
  if (!timers_.empty()) until = std::min(until, timers_.begin()->wake_at);
  if (simulator_ != nullptr) {
    simulator_->idle(until);
  } else {
    inbox_.sleep(until);
  }
}

}  // namespace troupe::detail
