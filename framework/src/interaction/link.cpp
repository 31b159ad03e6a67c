#include "interaction/link.hpp"

#include "interaction/role_driver.hpp"
#include "interaction/stall_check.hpp"

namespace troupe::detail {

[[gnu::noinline]] void deliver(Orders& orders, Effects& effects) noexcept {
  while (const RunState* const run = orders.take_changed()) run->local->update_signals(effects);
  while (const Participant* const who = orders.take_told()) who->driver->hear_news(effects);
  if (const Participant* const victim = orders.take_stall_victim()) [[unlikely]] {
    break_off_wait(*victim, effects);
  }
}

}  // namespace troupe::detail
