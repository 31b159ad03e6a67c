#include "interaction/link.hpp"

#include "interaction/role_driver.hpp"
#include "interaction/stall_check.hpp"

namespace troupe::detail {

[[gnu::noinline]] void deliver(Orders& orders, Effects& effects) noexcept {
  while (const RunState* const run = orders.take_changed()) run->local->update_signals(effects);
  while (const Participant* const who = orders.take_told()) who->driver->hear_news(effects);
  if (orders.stall_victim != nullptr) [[unlikely]] {
    break_off_wait(*std::exchange(orders.stall_victim, nullptr), effects);
  }
}

}  // namespace troupe::detail
