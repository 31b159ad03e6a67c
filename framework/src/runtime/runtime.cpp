#include "troupe/runtime.hpp"

#include "runtime/runtime_state.hpp"
#include "troupe/asio/runtime.hpp"
#include "troupe/errors.hpp"

namespace troupe {

Runtime::Runtime(const RuntimeOptions& options)
    : state_{std::make_unique<detail::RuntimeState>(options)} {}

Runtime::~Runtime() { state_->dismiss(); }

TimePoint Runtime::poll(Duration limit) { return state_->poll(limit); }

bool Runtime::drain(Duration grace) { return state_->drain(grace); }

void Runtime::interrupt_all() { state_->interrupt_all(); }

bool Runtime::has_players() const { return state_->has_players(); }

void Runtime::set_poll_notifier(detail::PollNotifier* notifier) {
  state_->set_poll_notifier(notifier);
}

boost::asio::io_context& this_io_context() {
  const detail::PlayerState& self = detail::PlayerState::current();
  if (self.fiber != nullptr && self.simulator == nullptr && !self.fiber->worker->is_hosted())
    return self.fiber->worker->inbox().io();
  throw UsageError{self.describe() +
                   " is not on a worker thread, so it has no io_context; use one of your own"};
}

void Runtime::wait_until_idle() { state_->wait_until_idle(); }

Player Runtime::spawn_task(std::string name, std::unique_ptr<detail::Task> body) {
  return Player{state_->spawn(std::move(name), std::move(body))};
}

}  // namespace troupe
