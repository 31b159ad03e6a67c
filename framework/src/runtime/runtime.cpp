#include "troupe/runtime.hpp"

#include "runtime/company.hpp"

namespace troupe {

Runtime::Runtime(const RuntimeOptions& options)
    : company_{std::make_unique<detail::Company>(options)} {}

Runtime::~Runtime() { company_->dismiss(); }

void Runtime::wait_until_idle() { company_->wait_until_idle(); }

Player Runtime::spawn_task(std::string name, std::unique_ptr<detail::Task> body) {
  return Player{company_->spawn(std::move(name), std::move(body))};
}

}  // namespace troupe
