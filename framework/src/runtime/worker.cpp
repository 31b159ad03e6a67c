#include "runtime/worker.hpp"

#include <algorithm>
#include <boost/fiber/algo/algorithm.hpp>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/operations.hpp>
#include <cstdio>
#include <utility>

#include "runtime/exception_keeper.hpp"
#include "runtime/fatal.hpp"
#include "runtime/registry.hpp"
#include "runtime/sanitizers.hpp"
#include "runtime/stack_overflow.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace {

constexpr int switches_between_polls = 256;
// Of another thread's request.
constexpr int most_switches_between_slices = 32;
constexpr std::chrono::milliseconds time_between_slices{1};
constexpr std::chrono::milliseconds long_computation{50};

// With more fibers than this, one that has waited its turn is no longer in the cache.
constexpr std::size_t crowd = 256;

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

// Boost's scheduler would wait for the fiber that is destroying it, and the program would hang.
struct ExitGuard {
  ExitGuard() = default;
  ~ExitGuard() {
    if (Worker::current == nullptr || Worker::current->is_in_main()) return;
    std::fflush(nullptr);
    abort_because("a fiber cannot call std::exit; return from main, or call std::quick_exit");
  }
  ExitGuard(const ExitGuard&) = delete;
  ExitGuard& operator=(const ExitGuard&) = delete;
};

}  // namespace

class Worker::Algorithm final : public boost::fibers::algo::algorithm {
 public:
  explicit Algorithm(Worker* worker) noexcept : worker_{*worker} {}
  // When the thread ends, Boost goes back to its stack without calling `pick_next`.
  ~Algorithm() override { sanitizer::use_stack(thread_stack_); }
  Algorithm(const Algorithm&) = delete;
  Algorithm& operator=(const Algorithm&) = delete;

  void awakened(boost::fibers::context* context) noexcept override { worker_.enqueue(context); }
  boost::fibers::context* pick_next() noexcept override { return worker_.switch_to_next(); }
  [[nodiscard]] bool has_ready_fibers() const noexcept override {
    return !worker_.ready_.is_empty();
  }
  void suspend_until(const TimePoint& until) noexcept override { worker_.idle(until); }
  void notify() noexcept override { worker_.inbox_.wake(); }

 private:
  Worker& worker_;
  const Stack thread_stack_ = sanitizer::find_stack();
};

Worker::Worker(std::size_t stack_size, Activity& activity, Simulator* simulator)
    : simulator_{simulator}, stacks_{stack_size}, inbox_{activity, stack_size} {
  if (simulator_ == nullptr) WeakRegistry<WorkerRequests>::add(requests_);
}

void Worker::attach(std::shared_ptr<PlayerState> host) {
  current = this;
  report_stack_overflows();
  exceptions_ = &ExceptionState::of_this_thread();
  boost::fibers::use_scheduling_algorithm<Algorithm>(this);
  thread_local const ExitGuard guard;  // After Boost's scheduler, and so destroyed before it.
  running_ = main_ = &record_of(boost::fibers::context::active());
  hosted_ = host != nullptr;
  if (!hosted_) requests_->runtimes = 1;
  main_->player = std::move(host);
  find_whether_to_swap_exceptions(swaps_exceptions_);
}

const Simulator* Worker::current_simulator() noexcept {
  return current != nullptr ? current->simulator_ : nullptr;
}

void Worker::leave_main() noexcept {
  main_waits_ = true;
  main_->context->suspend();
}

TimePoint Worker::poll(TimePoint limit) noexcept {
  poll_limit_ = limit;
  clock_ = std::chrono::steady_clock::now();
  leave_main();
  poll_limit_ = never;
  poll_is_over_ = false;
  if (!ready_.is_empty() || has_requests_) return std::chrono::steady_clock::now();
  return timers_.empty() ? never : timers_.begin()->wake_at;
}

void Worker::run() {
  leave_main();
  // Boost would wait at thread exit for the fibers that were abandoned.
  while (Fiber* const fiber = living_.pop_front()) {
    fiber->context->detach();
    fiber->abandoned = true;
    Registry<PlayerState>::remove(fiber->player->listing);
    sanitizer::keep(fiber->stack);
  }
  while (!ready_.is_empty()) ready_.take_next();
  timers_.clear();
  population_ = 0;
  abandoned_ = false;
}

void Worker::abandon() noexcept {
  abandoned_ = true;
  if (hosted_) requests_->close();
}

void Worker::finish() noexcept {
  finishing_.store(true);
  inbox_.wake();
}

std::unique_ptr<Fiber> Worker::prepare(std::string name, std::unique_ptr<Task> body,
                                       StackPool* stacks) {
  auto fiber = std::make_unique<Fiber>(*this, nullptr);
  fiber->player = std::allocate_shared<PlayerState>(OwnLines<PlayerState>{}, std::move(name),
                                                    fiber.get(), simulator_);
  fiber->body = std::move(body);
  fiber->stacks = stacks != nullptr ? stacks : &stacks_;
  fiber->stack = fiber->stacks->take();
  return fiber;
}

void Worker::schedule(Fiber& fiber) noexcept {
  if (Tracker::current != nullptr) [[unlikely]] {
    Tracker::current->enable(*fiber.player);
  }
  if (fiber.abandoned) return;
  if (current != this) {
    inbox_.post(fiber);
  } else if (fiber.context == nullptr) {
    tell_idle_host();
    start(fiber);
  } else {
    make_ready(fiber);
  }
}

void Worker::make_ready(Fiber& fiber) noexcept {
  tell_idle_host();
  if (is_urgent(fiber)) [[unlikely]] {
    ready_.add_urgent(fiber);
  } else if (population_ > crowd && simulator_ == nullptr) [[unlikely]] {
    ready_.add_while_warm(fiber);
  } else {
    ready_.add(fiber);
  }
}

void Worker::tell_idle_host() noexcept {
  if (hosted_ && is_in_main() && !main_waits_) [[unlikely]] {
    inbox_.wake();
  }
}

bool Worker::is_urgent(const Fiber& fiber) const noexcept {
  return fiber.player->urgent.load(std::memory_order_relaxed) && simulator_ == nullptr;
}

bool Worker::rouse(Fiber& fiber) noexcept {
  if (std::exchange(fiber.suspended, false)) return true;
  if (fiber.line == nullptr) {
    fiber.notified = true;
  } else if (is_urgent(fiber)) {
    ready_.make_urgent(fiber);
  }
  return false;
}

[[gnu::noinline, gnu::cold]] void Worker::start(Fiber& fiber) noexcept {
  living_.push_back(fiber);
  ++population_;
  fiber.player->parker.rearm();
  fiber.player->exceptions = exceptions_;
  fiber.player->recent_time = &clock_;
  if (simulator_ == nullptr) Registry<PlayerState>::add(fiber.player->listing, *fiber.player);
  const auto life = [this, &fiber] {
    *exceptions_ = {};  // Boost would let it start with that of the fiber before.
    fiber.player->accept_invitation();
    fiber.body->run();
    fiber.player->parker.retire();
    Reaction::leave_for_good(*fiber.player);
    Registry<PlayerState>::remove(fiber.player->listing);
    living_.erase(fiber);
    --population_;
    switches_until_poll_ = 0;  // So that the dispatcher frees the stack for the next player.
  };
  boost::fibers::fiber{static_cast<boost::fibers::fiber_properties*>(&fiber), std::allocator_arg,
                       ChosenStack{fiber.stacks, fiber.stack}, life}
      .detach();
}

void Worker::suspend(Fiber& self, TimePoint until) noexcept {
  self.suspended = true;
  if (until != never) return suspend_until(self, until);
  switch_away(self);
}

[[gnu::noinline]] void Worker::suspend_until(Fiber& self, TimePoint until) noexcept {
  self.wake_at = until;
  timers_.insert(self);
  switch_away(self);
  if (self.is_linked()) timers_.erase(timers_.iterator_to(self));
}

void Worker::yield(Fiber& self) noexcept {
  collect();
  ready_.add(self);
  switch_away(self);
}

// Boost cannot switch from a fiber to itself, so the choice is made before asking it.
[[gnu::always_inline]] inline void Worker::switch_away(Fiber& self) noexcept {
  if (Fiber* const next = select(); next != &self) {
    selected_ = next;
    self.context->suspend();
  }
  self.notified = false;  // It looks at everything before it parks again.
}

Fiber& Worker::record_of(boost::fibers::context* context) noexcept {
  if (context->get_properties() == nullptr) {
    auto record = until_allocated([&] { return std::make_unique<Fiber>(*this, context); });
    context->set_properties(record.release());
  }
  Fiber& fiber = *static_cast<Fiber*>(context->get_properties());
  fiber.context = context;
  return fiber;
}

void Worker::enqueue(boost::fibers::context* context) noexcept {
  Fiber& fiber = record_of(context);
  if (context->is_context(boost::fibers::type::dispatcher_context)) {
    dispatcher_ = &fiber;  // Always ready, so it needs no place in the queue.
  } else {
    ready_.add(fiber);
  }
}

void Worker::collect() noexcept {
  if (inbox_.has_news()) [[unlikely]] {
    collect_arrivals();
  }
  if (!timers_.empty()) collect_timers();
}

[[gnu::noinline]] void Worker::collect_arrivals() noexcept {
  List<Fiber, Posted> arrivals;
  inbox_.take(arrivals);
  while (Fiber* const fiber = arrivals.pop_front()) {
    if (fiber->context != nullptr) fiber->player->parker.rearm();
    if (fiber->context == nullptr || rouse(*fiber)) schedule(*fiber);
  }
  if (requests_->has_any() && !std::exchange(has_requests_, true)) switches_until_poll_ = 0;
}

// A wait takes the time of its beginning from here, since the real clock would add a tenth to a
// run. After a long computation that is far too early, and the present is the better guess.
// A crowd goes without that, since to visit it would make the worker later still.
void Worker::read_clock() noexcept {
  if (simulator_ != nullptr) {
    clock_ = simulator_->now();
    return;
  }
  const TimePoint before = std::exchange(clock_, std::chrono::steady_clock::now());
  if (std::exchange(has_slept_, false) || clock_ - before < long_computation) return;
  if (population_ > crowd) return;
  for (const Fiber& fiber : living_) {
    const Waiter* const wait = fiber.player->waiting_in;
    if (wait != nullptr && wait->since == before) wait->since = clock_;
  }
}

[[gnu::noinline, gnu::cold]] void Worker::serve_requests() noexcept {
  has_requests_ = requests_->serve();
  const bool has_time = clock_ - std::exchange(latest_slice_, clock_) < time_between_slices;
  switches_between_slices_ =
      has_time ? std::min(2 * switches_between_slices_ + 1, most_switches_between_slices) : 0;
  if (has_requests_) switches_until_poll_ = switches_between_slices_;
}

[[gnu::noinline]] void Worker::collect_timers() noexcept {
  const TimePoint time =
      simulator_ != nullptr ? simulator_->now() : std::chrono::steady_clock::now();
  while (!timers_.empty() && timers_.begin()->wake_at <= time) {
    Fiber& fiber = *timers_.begin();
    timers_.erase(timers_.begin());
    if (std::exchange(fiber.suspended, false)) ready_.add(fiber);
  }
}

Fiber* Worker::next_in_line() noexcept {
  return simulator_ != nullptr ? select_simulated() : &ready_.take_next();
}

// Returns null only to the dispatcher, which then calls `idle`.
Fiber* Worker::select() noexcept {
  return running_ == dispatcher_ ? select_after_dispatcher() : select_after_fiber();
}

// Polling for I/O and going idle are left to the dispatcher.
Fiber* Worker::select_after_fiber() noexcept {
  if (poll_limit_ != never && !is_in_main())
    poll_is_over_ = std::chrono::steady_clock::now() >= poll_limit_;
  if (count_switch_towards_poll()) return dispatcher_;
  collect();
  return has_fiber_to_run() ? next_in_line() : dispatcher_;
}

[[gnu::noinline]] Fiber* Worker::select_after_dispatcher() noexcept {
  *exceptions_ = {};  // As for a player that starts.
  if (count_switch_towards_poll()) {
    switches_until_poll_ = switches_between_polls;
    inbox_.poll();
  }
  read_clock();
  collect();
  if (has_requests_) serve_requests();
  if (has_fiber_to_run()) return next_in_line();
  if (!main_waits_ || !may_return_to_main()) return nullptr;
  main_waits_ = false;
  return main_;
}

bool Worker::count_switch_towards_poll() noexcept {
  --switches_until_poll_;
  return switches_until_poll_ < 0 || inbox_.is_poll_due();
}

bool Worker::has_fiber_to_run() const noexcept {
  if (abandoned_ || poll_is_over_) return false;
  return !ready_.is_empty();
}

bool Worker::may_return_to_main() noexcept {
  if (abandoned_ || hosted_) return true;
  return finishing_.load() && living_.empty() && !inbox_.has_news();
}

[[gnu::noinline]] Fiber* Worker::select_simulated() noexcept {
  simulator_->end_step();
  candidates_.clear();
  for (const Fiber& fiber : ready_.ordinary()) {
    if (!fiber.player) return &ready_.take_next();  // One of the application's own Boost fibers.
    candidates_.push_back(fiber.player.get());
  }
  Fiber* const fiber = candidates_[simulator_->choose(candidates_)]->fiber;
  ReadyFibers::remove(*fiber);
  return fiber;
}

// Boost calls this just before every switch, whatever caused it, so this is the one place that
// swaps what C++, AddressSanitizer and Troupe keep for each thread.
[[gnu::hot]] boost::fibers::context* Worker::switch_to_next() noexcept {
  if (sanitizer::checks_addresses && running_->stack.empty())
    running_->stack = sanitizer::find_stack();
  Fiber* const next = selected_ != nullptr ? std::exchange(selected_, nullptr) : select();
  if (next == nullptr) return nullptr;
  if (swaps_exceptions_) running_->exceptions = std::exchange(*exceptions_, next->exceptions);
  running_ = next;
  requests_->running.store(next, std::memory_order_relaxed);
  PlayerState::running = next->player.get();
  sanitizer::use_stack(next->stack);
  return next->context;
}

void Worker::idle(TimePoint until) noexcept {
  if (has_requests_) return;
  has_slept_ = true;
  if (!timers_.empty()) until = std::min(until, timers_.begin()->wake_at);
  if (simulator_ != nullptr) {
    simulator_->idle(until);
  } else {
    inbox_.sleep(until);
  }
}

}  // namespace troupe::detail
