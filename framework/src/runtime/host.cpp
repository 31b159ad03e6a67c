#include "runtime/host.hpp"

#include "runtime/log_level.hpp"
#include "runtime/thread_exit.hpp"

namespace troupe::detail {
namespace {

constexpr std::chrono::seconds time_to_depart{1};

void release_host(void* owner) {
  Worker::current = nullptr;
  delete static_cast<std::shared_ptr<Host>*>(owner);
}

// If the program exits with players still there, Boost would wait for them.
struct Departure {
  Departure() = default;
  ~Departure() {
    if (Host::current->is_caller()) Host::current->depart();
  }
  Departure(const Departure&) = delete;
  Departure& operator=(const Departure&) = delete;
};

}  // namespace

Host::Host() {
  worker_.attach(thread_);
  worker_.inbox().add(*this);
}

std::shared_ptr<Host> Host::of_this_thread() {
  if (current != nullptr) return current->shared_from_this();
  auto* const owner = new std::shared_ptr<Host>{new Host};
  current = owner->get();
  at_thread_exit<release_host>(owner);
  thread_local const Departure departure;  // After Boost's scheduler, and so destroyed before it.
  return *owner;
}

TimePoint Host::poll(Duration limit) noexcept {
  const TimePoint next = worker_.poll(deadline_after(limit));
  if (write_held_log_lines())
    notify();  // A sink that waited may have used up the thread's wake-up.
  return next;
}

void Host::depart() noexcept {
  departing_.request_stop();
  const TimePoint limit = deadline_after(time_to_depart);
  for (poll(time_to_depart); !worker_.fibers().empty() && now() < limit;)
    thread_->parker.park(std::min(limit, deadline_after(std::chrono::milliseconds{1})));
  for (const Fiber& fiber : worker_.fibers())
    log(LogLevel::error, fiber.player->describe() + " is abandoned, since its thread is ending");
  current = nullptr;
  departed_ = true;
  worker_.abandon();
  worker_.run();
}

// The thread may be waiting in a call of Troupe's.
void Host::notify() noexcept {
  if (thread_->parker.notify()) thread_->parker.resume();
}

}  // namespace troupe::detail
