#include "troupe/detail/memory_shortage.hpp"

#include <chrono>
#include <thread>

#include "runtime/cancellation.hpp"
#include "runtime/fatal.hpp"

namespace troupe::detail {

void await_memory(unsigned failures) noexcept {
  constexpr std::chrono::milliseconds pause{1};
  constexpr std::chrono::seconds limit{10};
  if (failures * pause > limit)
    abort_because("there has been no memory for 10 s, and a transaction cannot end without some");
  const CancellationBan ban;
  if (failures > 1) std::this_thread::sleep_for(pause);
}

}  // namespace troupe::detail
