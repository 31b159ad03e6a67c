#include "io/scan_cycle.hpp"

#include <algorithm>

#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe {

using detail::PlayerState;
using detail::Reaction;

namespace {

constexpr std::chrono::nanoseconds longest_wait_for_driver = std::chrono::seconds{1};

std::chrono::nanoseconds checked_period(const ScanOptions& options) {
  const std::chrono::nanoseconds period = options.period.length();
  if (period >= std::chrono::microseconds{1} && period <= std::chrono::hours{24}) return period;
  throw UsageError{"Scan: the period is " + detail::to_text(options.period) +
                   ", but must be from 1 µs to 24 h"};
}

Duration checked_stall_limit(const ScanOptions& options) {
  const std::chrono::nanoseconds period = options.period.length();
  const Duration limit = options.stall_limit.value_or(
      std::max<std::chrono::nanoseconds>(10 * period, std::chrono::milliseconds{100}));
  if (limit.length() > period) return limit;
  throw UsageError{"Scan: the stall limit is " + detail::to_text(limit) +
                   ", but must be more than the period of " + detail::to_text(period)};
}

}  // namespace

// Keeps a second player from scanning.
class Scan::Cycle::Turn {
 public:
  explicit Turn(Cycle& cycle) : cycle_{cycle} {
    cycle_.turns_.touch(detail::Touch::write);
    if (cycle_.has_player_.exchange(true, std::memory_order_acquire))
      throw UsageError{cycle_.title_ + " is being run by another player"};
  }
  ~Turn() {
    cycle_.turns_.touch(detail::Touch::write);
    cycle_.has_player_.store(false, std::memory_order_release);
  }
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;

 private:
  Cycle& cycle_;
};

Scan::Cycle::Cycle(Driver& driver, const ScanOptions& options)
    : title_{"the scan of " + detail::quoted(driver.name())},
      period_{checked_period(options)},
      budget_{options.budget.value_or(period_ / 2)},
      stall_limit_{checked_stall_limit(options)},
      statistics_{std::make_shared<detail::ScanStatistics>(driver.name(), period_)},
      signals_{detail::PrivateAccess::data(driver), driver.name(), *statistics_},
      access_{driver, signals_} {
  detail::show_in_snapshots(statistics_);
  if (driver.blocks()) driver_thread_.emplace();
  for (const Call call : {Call::read, Call::write}) {
    if (const std::exception_ptr error = make(call)) std::rethrow_exception(error);
  }
  set_fresh_from(now());
  static_cast<void>(signals_.commit(signals_.health(), now()));
  access_.enter_service();
  if (stall_limit_ != Duration::forever()) monitor_.emplace([this] { return look_for_stall(); });
}

Scan::Cycle::~Cycle() {
  monitor_.reset();
  end();
}

void Scan::Cycle::run() {
  const Turn turn{*this};
  try {
    for (TimePoint tick = now();; sleep_until(tick)) {
      const bool succeeded = scan_once();
      const std::int64_t missed = (now() - tick - std::chrono::nanoseconds{1}) / period_;
      if (succeeded && missed > 0) overruns_.set(overruns() + static_cast<std::uint64_t>(missed));
      tick += (missed + 1) * period_;
    }
  } catch (...) {
    end();
    throw;
  }
}

bool Scan::Cycle::step() {
  const Turn turn{*this};
  return scan_once();
}

bool Scan::Cycle::force_safe() noexcept {
  signals_.force_safe();
  return access_.write_now(std::min(stall_limit_.length(), longest_wait_for_driver));
}

bool Scan::Cycle::scan_once() {
  PlayerState& self = PlayerState::current();
  self.checkpoint();
  const TimePoint start = now();
  if (notice_stall()) write_safe_values();
  const Result result = read_react_and_write(self);
  // The monitor may have noticed first, but it need not be the next to get a processor.
  if (result == Result::stalled) write_safe_values();
  if (result == Result::succeeded) scans_.set(scans() + 1);
  if (self.simulator == nullptr) statistics_->note_scan(start, now(), scans(), overruns());
  return result == Result::succeeded;
}

Scan::Cycle::Result Scan::Cycle::read_react_and_write(PlayerState& self) {
  const Health before = signals_.health();
  // A failure ends only once the machine is known to have the safe values.
  if (before.failed && make(Call::write)) return Result::driver_failed;
  const TimePoint read_at = now();
  if (make(Call::read)) return Result::driver_failed;
  self.allow_preemption();
  if (!show_inputs(self, before, read_at)) return Result::stalled;
  if (before.failed) log(LogLevel::info, title_ + " works again");

  await_reaction(self);
  self.allow_preemption();
  // Outputs that were decided on old readings must not start anything.
  if (notice_stall()) return Result::stalled;
  if (make(Call::write)) return Result::driver_failed;
  return signals_.health().failed ? Result::stalled : Result::succeeded;
}

void Scan::Cycle::write_safe_values() {
  const Shield shield;
  static_cast<void>(make(Call::write));
}

std::exception_ptr Scan::Cycle::make(Call call) {
  if (!driver_thread_) return access_.make(call);
  return driver_thread_->call([&] { return access_.make(call); });
}

bool Scan::Cycle::show_inputs(PlayerState& self, Health before, TimePoint read_at) {
  // If the last inputs ran out during the read, that is a stall whether or not it has been seen.
  if (notice_stall()) return false;
  set_fresh_from(read_at);
  if (before.failed && has_stalled()) return false;
  if (!reaction_) reaction_ = Reaction::make();
  const Reaction::Cause cause{*reaction_, self};
  return signals_.commit(before, read_at);
}

void Scan::Cycle::await_reaction(PlayerState& self) {
  if (reaction_->await_end(self, detail::deadline_after(budget_))) return;
  reaction_.reset();
  self.checkpoint();
  overruns_.set(overruns() + 1);
}

void Scan::Cycle::end() noexcept {
  const Shield shield;
  try {
    signals_.fail(title_ + " has ended");
    if (const std::exception_ptr error = make(Call::write)) {
      log(LogLevel::error,
          title_ + " has ended, and could not write its safe values: " + detail::message_of(error));
    }
  } catch (...) {
    static_cast<void>(access_.write_now(Duration::forever()));
  }
}

void Scan::Cycle::set_fresh_from(TimePoint read_at) noexcept {
  const bool has_end = stall_limit_.length() < detail::never - read_at;
  fresh_until_.set(has_end ? read_at + stall_limit_.length() : detail::never);
}

bool Scan::Cycle::has_stalled() const noexcept {
  return stall_limit_ != Duration::forever() && now() >= fresh_until_.get();
}

// It looks at the time again after the health, in case a failure has ended in between.
bool Scan::Cycle::notice_stall() {
  if (!has_stalled() || signals_.health().failed || !has_stalled()) return false;
  return access_.fail(title_ + " has stalled for " + detail::to_text(stall_limit_));
}

TimePoint Scan::Cycle::look_for_stall() {
  if (notice_stall()) static_cast<void>(access_.write_now(Duration{}));
  return signals_.health().failed ? detail::deadline_after(stall_limit_) : fresh_until_.get();
}

}  // namespace troupe
