#include "troupe/io/wait_until.hpp"

#include "io/subscription.hpp"
#include "runtime/text.hpp"
#include "troupe/interruption.hpp"

namespace troupe::detail {
namespace {

// One wait, between two tries of a test.
class SignalWait final : public Subscription {
 public:
  SignalWait(PlayerState& player, ReadList its_reads) noexcept
      : Subscription{std::move(its_reads)},
        player_{player},
        waiter_{player, player.receptive(), reads.empty() ? "its time limit" : "a change of signal",
                reads.empty() ? std::string_view{} : reads.first()->signal->name} {}

  // Returns the first version after `seen` that deserves a try, or 0 if none has come by the
  // deadline.
  [[nodiscard]] Version next_after(Version seen, TimePoint deadline) {
    const bool has_time = deadline == never || now() < deadline;
    {
      const SignalUpdate locked{Touch::read};
      const Version missed = first_change_after(seen, locked);
      if (missed != 0) return missed;
      require_drives_intact();
      if (!has_time) return 0;
      for (const SignalCore& output : player_.driven_outputs) reads.add(output);
      start(locked);
    }
    const WaitResult result = waiter_.wait(deadline);
    const Version change = cancel();
    if (result == WaitResult::interrupted) player_.deliver();
    return change != 0 ? change : SignalView::unset;
  }

 private:
  void wake(Wakeups& wakeups) noexcept override { static_cast<void>(wakeups.claim(waiter_)); }

  // A motion whose motor has been stopped would never end.
  void require_drives_intact() const {
    for (const SignalCore& output : player_.driven_outputs) {
      if (output.why_cut)
        throw SignalError{"output " + quoted(output.name) + " was made safe: " + *output.why_cut};
    }
  }

  PlayerState& player_;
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
  const TimePoint deadline = deadline_after(limit);
  Version version = SignalView::unset;
  std::size_t late_tries = 0;
  for (std::size_t tries = 1;; ++tries) {
    Attempt latest = attempt(self, test, holds, version);
    if (latest.holds && !latest.torn) return;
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

    SignalWait wait{self, std::move(latest.reads)};
    version = latest.torn ? SignalView::unset : wait.next_after(latest.version, deadline);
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
