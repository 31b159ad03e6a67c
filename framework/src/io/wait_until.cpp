#include "troupe/io/wait_until.hpp"

#include "io/subscription.hpp"
#include "runtime/text.hpp"
#include "troupe/interruption.hpp"

namespace troupe::detail {
namespace {

// One wait, between two tries of a test.
class SignalWait final : public Subscription {
 public:
  SignalWait(PlayerState& player, ReadList its_reads, TimePoint& since) noexcept
      : Subscription{std::move(its_reads)},
        player_{player},
        since_{since},
        waiter_{player, player.receptive(), reads.empty() ? "its time limit" : "a change of signal",
                reads.empty() ? std::string_view{} : reads.first()->signal->name} {}

  // Returns the first version after `seen` that deserves a try, or 0 if the deadline has passed.
  [[nodiscard]] Version next_after(Version seen, TimePoint deadline) {
    const bool has_time = deadline == never || now() < deadline;
    Cut cut;
    {
      const SignalUpdate locked{Touch::read};
      const Version missed = first_change_after(seen, locked);
      if (missed != 0) return missed;
      cut = find_cut(locked);
      if (!cut.why && has_time) {
        start(locked);
        player_.signal_wait = this;
      }
    }
    // A motion whose motor has been stopped would never end.
    if (cut.why)
      throw SignalError{"output " + quoted(cut.output->name) + " was made safe: " + *cut.why};
    return has_time ? await_change(deadline) : 0;
  }

 private:
  // An output that the player drives, and that a failure has made safe.
  struct Cut {
    const SignalCore* output = nullptr;
    std::shared_ptr<const std::string> why;
  };

  [[nodiscard]] Cut find_cut(const SignalUpdate& /*locked*/) const noexcept {
    for (const SignalCore& output : player_.driven_outputs) {
      if (output.why_cut) return {&output, output.why_cut};
    }
    return {};
  }

  [[nodiscard]] Version await_change(TimePoint deadline) {
    waiter_.since = since_;
    const WaitResult result = waiter_.wait(deadline);
    since_ = waiter_.since;
    const Version change = stop_listening();
    if (result == WaitResult::interrupted || waiter_.was_interrupted_in_pause()) player_.deliver();
    return change != 0 ? change : SignalView::unset;
  }

  [[nodiscard]] Version stop_listening() noexcept {
    const SignalUpdate locked{Touch::read};
    player_.signal_wait = nullptr;
    return cancel(locked);
  }

  // If something else has woken the player already, a scan must still wait for what it does.
  void wake(Wakeups& wakeups) noexcept override {
    if (!wakeups.claim(waiter_)) wakeups.nudge(player_);
  }

  PlayerState& player_;
  TimePoint& since_;  // Of the whole `wait_until`.
  Waiter waiter_;
};

struct Attempt {
  bool holds;
  bool torn;
  Version version;
  ReadList reads;
};

Attempt attempt(PlayerState& self, Callback test, const bool& holds, Version version) {
  SignalView view{self, SignalView::Reads::noted, version};
  if (version == SignalView::unset) view.version = SignalUpdate::visible();
  test();
  return {holds, view.torn, view.version, std::move(view.reads)};
}

[[noreturn]] void time_out(const PlayerState& self, const ReadList& reads, Duration limit) {
  throw Timeout{self.describe() + ": still waiting after " + to_text(limit) + "; " +
                (reads.empty() ? "the test read no signal" : reads.describe())};
}

void keep_trying(PlayerState& self, Callback test, const bool& holds, Duration limit) {
  const PausableDeadline pausable{deadline_after(limit)};
  Version version = SignalView::unset;
  TimePoint since = never;
  std::size_t late_tries = 0;
  std::size_t torn_in_a_row = 0;
  for (std::size_t tries = 1;; ++tries) {
    Attempt latest = attempt(self, test, holds, version);
    if (latest.holds && !latest.torn) return;
    const TimePoint deadline = pausable.get();
    if (latest.reads.empty() && deadline == never) {
      throw UsageError{self.describe() +
                       ": the test of wait_until is false and read no signal, so nothing could "
                       "wake it; keep its state in an Input, or wait on a Condition"};
    }
    // Changes that come faster than the tries must not outlast the limit or an interruption.
    if (deadline != never && now() >= deadline && ++late_tries > SignalCore::history)
      time_out(self, latest.reads, limit);
    self.require_may_wait();
    self.check_alarm();
    if (self.due() != signal::none) self.deliver();

    // After a moment that is forgotten come some that are not, unless they go as fast as it tries.
    torn_in_a_row = latest.torn ? torn_in_a_row + 1 : 0;
    const bool skips_to_present = torn_in_a_row > SignalCore::history;
    SignalWait wait{self, std::move(latest.reads), since};
    version = skips_to_present ? SignalView::unset : wait.next_after(latest.version, deadline);
    if (version == 0) time_out(self, wait.reads, limit);
    if (tries % SignalCore::history == 0) self.give_way();
  }
}

// One error is enough for one failure.
void forget_cuts(const PlayerState& self) noexcept {
  const SignalUpdate locked{Touch::read};
  for (SignalCore& output : self.driven_outputs) output.why_cut.reset();
}

}  // namespace

void wait_for_signals(Callback test, const bool& holds, Duration limit) {
  PlayerState& self = PlayerState::current();
  self.checkpoint();
  try {
    keep_trying(self, test, holds, limit);
  } catch (const SignalError&) {
    forget_cuts(self);
    throw;
  }
}

}  // namespace troupe::detail
