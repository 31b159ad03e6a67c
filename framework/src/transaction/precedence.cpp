#include "transaction/precedence.hpp"

#include <algorithm>

#include "troupe/detail/memory_shortage.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {

void Precedence::begin_round() noexcept {
  const TimePoint time = now();
  if (time < until_) {
    shortest_spell_ = 2 * (pause_until_ - until_);
  } else if (round_began_ != never) {
    longest_round_ = std::max(longest_round_, time - round_began_);
    if (time >= pause_until_) {
      const std::chrono::nanoseconds spell = std::max(shortest_spell_, 2 * longest_round_);
      until_ = deadline_after(spell);
      pause_until_ = deadline_after(2 * spell);
    }
  }
  round_began_ = std::max(time, until_);
}

void log_vain_precedence() noexcept {
  if_memory_allows([] {
    log(LogLevel::warning,
        "an operation was held back so that one which it would overtake could go first, but that "
        "one is still blocked; an open transaction may have been waiting for this player");
  });
}

}  // namespace troupe::detail
