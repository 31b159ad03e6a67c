#include "interaction/machine/run_state.hpp"

namespace troupe::detail {

RunState::RunState(const Plan& its_plan)
    : plan{its_plan}, queues(its_plan.roles), cast(its_plan.roles), protocol{its_plan} {
  sites.reserve(1);
}

RunState::~RunState() {
  for (const std::unique_ptr<Mailbox>& mailbox : mailboxes) {
    while (!mailbox->messages.empty()) delete mailbox->messages.pop_front();
  }
  while (!unread_messages.empty()) delete unread_messages.pop_front();
}

void RunState::place_in(RunState* enclosing) noexcept {
  parent = enclosing;
  depth = enclosing != nullptr ? enclosing->depth + 1 : 0;
  family = enclosing != nullptr ? enclosing->family : &own_family;
}

}  // namespace troupe::detail
