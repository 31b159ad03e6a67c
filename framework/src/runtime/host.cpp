#include "runtime/host.hpp"

#include "runtime/log_level.hpp"
#include "runtime/thread_exit.hpp"

namespace troupe::detail {
namespace {

void release_host(void* host) {
  Worker::current = nullptr;
  delete static_cast<Host*>(host);
}

// If the program exits with players still there, Boost would wait for them.
struct Departure {
  Departure() = default;
  ~Departure() {
    Host* const host = std::exchange(Host::current, nullptr);
    host->departed = true;
    if (!host->worker().is_in_main()) return;
    host->worker().abandon();
    host->worker().run();
  }
  Departure(const Departure&) = delete;
  Departure& operator=(const Departure&) = delete;
};

}  // namespace

Host::Host() {
  worker_.attach(thread_);
  worker_.inbox().add(*this);
}

Host& Host::of_this_thread() {
  if (current != nullptr) return *current;
  current = new Host;
  at_thread_exit<release_host>(current);
  thread_local const Departure departure;  // After Boost's scheduler, and so destroyed before it.
  return *current;
}

TimePoint Host::poll(Duration limit) noexcept {
  const TimePoint next = worker_.poll(deadline_after(limit));
  write_held_log_lines();
  return next;
}

// The thread may be waiting in a call of Troupe's.
void Host::ring() noexcept {
  if (thread_->parker.notify()) thread_->parker.resume();
}

}  // namespace troupe::detail
