#include "troupe/period.hpp"

#include "runtime/text.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe {

Period::Period(Duration length, TimePoint start) : length_{length.length()}, tick_{start} {
  if (length_ >= std::chrono::microseconds{1} && length_ <= std::chrono::hours{24}) return;
  throw UsageError{"Period: the length is " + detail::to_text(length) +
                   ", but must be from 1 µs to 24 h"};
}

// Nothing changes until the wait is over, so one that is interrupted can be made again.
std::uint64_t Period::wait() {
  const std::chrono::nanoseconds late = now() - (tick_.get() + length_);
  const std::int64_t missed = late.count() > 0 ? (late.count() - 1) / length_.count() + 1 : 0;
  const detail::PausableDeadline next{tick_.get() + (missed + 1) * length_};
  if (missed > 0)
    log(LogLevel::warning,
        "overran its period of " + detail::to_text(length_) + " by " + detail::to_text(late));
  sleep_until(next.get());
  tick_ = next;
  overruns_ += static_cast<std::uint64_t>(missed);
  return static_cast<std::uint64_t>(missed);
}

}  // namespace troupe
