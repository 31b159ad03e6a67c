#include "troupe/runtime.hpp"

#include "runtime/company.hpp"
#include "troupe/asio/runtime.hpp"
#include "troupe/errors.hpp"

namespace troupe {

Runtime::Runtime(const RuntimeOptions& options)
    : company_{std::make_unique<detail::Company>(options)} {}

Runtime::~Runtime() { company_->dismiss(); }

TimePoint Runtime::poll(Duration limit) { return company_->poll(limit); }

void Runtime::interrupt_all() { company_->interrupt_all(); }

bool Runtime::has_players() const { return company_->has_players(); }

void Runtime::set_doorbell(detail::Doorbell* doorbell) { company_->set_doorbell(doorbell); }

boost::asio::io_context& this_io_context() {
  const detail::PlayerState& self = detail::PlayerState::current();
  if (self.fiber != nullptr && self.simulator == nullptr && !self.fiber->worker->is_hosted())
    return self.fiber->worker->inbox().io();
  throw UsageError{self.describe() +
                   " is not on a worker thread, so it has no io_context; use one of your own"};
}

void Runtime::wait_until_idle() { company_->wait_until_idle(); }

Player Runtime::spawn_task(std::string name, std::unique_ptr<detail::Task> body) {
  return Player{company_->spawn(std::move(name), std::move(body))};
}

}  // namespace troupe
