#include <future>
#include <latch>
#include <thread>

#include "support/captured_log.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;

class WatchdogTest : public testing::Test {
 protected:
  // Reaches no checkpoint until the watchdog has made things safe.
  void stick() { safe_future_.wait(); }
  Body stuck() {
    return [this](Act&) { stick(); };
  }
  auto stuck_check() {
    return [this](const Cast&) {
      stick();
      return true;
    };
  }
  void expect_one_report(const std::string& words) {
    EXPECT_THAT(reports(), ElementsAre("solo/solo/giver"));
    EXPECT_THAT(log_lines(), ElementsAre(HasSubstr(words)));
  }
  std::vector<std::string> reports() { return reports_.entries(); }
  std::vector<std::string> log_lines() { return log_.lines(); }

 private:
  CapturedLog log_;
  Journal reports_;
  std::promise<void> safe_;
  std::future<void> safe_future_ = safe_.get_future();
  troupe::Watchdog watchdog_{
      200ms, [this](const troupe::StuckRole& stuck) {
        reports_.add(stuck.interaction + "/" + stuck.stage + "/" + stuck.role);
        safe_.set_value();
      }};
};

TEST_F(WatchdogTest, NamesARoleThatIgnoresAnInterruptionAndCallsTheHook) {
  EXPECT_EQ(play_on_threads(pair(raise<Jam>, stuck()).build()), "aborted on jam");
  EXPECT_THAT(reports(), ElementsAre("handover/handover/taker"));
  EXPECT_THAT(log_lines(),
              ElementsAre(HasSubstr(R"(role "taker" of stage "handover" is still running)")));
}

TEST_F(WatchdogTest, NoticesADeadlineThatNoRoleIsWatching) {
  const Interaction solo =
      troupe::define("solo")
          .role(giver, raise<Jam>)
          .on<troupe::Universal>(troupe::handler("mend").role(giver, stuck()).deadline(1ms))
          .build();
  EXPECT_EQ(outcome_of(solo, giver), "aborted on timeout");
  EXPECT_THAT(reports(), ElementsAre("solo/mend/giver"));
}

TEST_F(WatchdogTest, BlamesOnlyTheInnermostStuckRole) {
  const Interaction inner = pair(stuck(), idle, "inner").build();
  EXPECT_EQ(play_on_threads(around(inner).deadline(200ms).build()), "aborted on timeout");
  EXPECT_THAT(reports(), ElementsAre("inner/inner/giver"));
}

TEST_F(WatchdogTest, NamesARoleThatHoldsUpTheDestructionOfItsRuntime) {
  REQUIRE_FIBERS();
  troupe::Semaphore started{false};
  const auto body = [&](Act& act) {
    started.release();
    stuck()(act);
  };
  const Interaction solo = troupe::define("solo").role(giver, body).build();
  {
    troupe::Runtime runtime;
    runtime.spawn("p", [&] { outcome_of(solo, giver); });
    started.acquire();
  }
  EXPECT_THAT(reports(), ElementsAre("solo/solo/giver"));
}

troupe::Definition alone_in(const Body& body) { return troupe::define("solo").role(giver, body); }

TEST_F(WatchdogTest, NamesACompensationThatHangs) {
  const auto move = [this](Act& act) {
    act.on_undo([this] { stick(); });
    throw Jam{};
  };
  EXPECT_EQ(outcome_of(alone_in(move).build(), giver), "aborted on universal");
  expect_one_report("a compensation of role");
}

TEST_F(WatchdogTest, NamesAnAssertionThatOutlastsTheDeadline) {
  const Interaction checked = alone_in(idle).assertion(stuck_check()).deadline(100ms).build();
  EXPECT_EQ(outcome_of(checked, giver), "aborted on timeout");
  EXPECT_THAT(reports(), ElementsAre("solo/solo/giver"));
}

TEST_F(WatchdogTest, NamesAGuardThatOutlastsTheEntryDeadline) {
  outcome_of(alone_in(idle).guard(stuck_check()).build(), giver, {.entry_deadline = 100ms});
  expect_one_report("a guard evaluated by role");
}

TEST_F(WatchdogTest, NamesAResolverThatHangs) {
  const auto resolver = [this](std::span<const troupe::Raised>) {
    stick();
    return "jam";
  };
  const Interaction resolved =
      alone_in(raise<Jam>).exceptions(faults().resolve_with(resolver)).build();
  EXPECT_EQ(outcome_of(resolved, giver), "aborted on jam");
  expect_one_report("a resolver");
}

TEST_F(WatchdogTest, NamesTheDestructorOfAValueThatIsBeingUndone) {
  Atomic<std::shared_ptr<OnExit>> slot;
  const auto fill = [&](Act&) {
    slot.set(std::make_shared<OnExit>([this] { stick(); }));
    throw Jam{};
  };
  EXPECT_EQ(outcome_of(alone_in(fill).build(), giver), "aborted on universal");
  expect_one_report("destructor");
}

TEST(Watchdog, IsNotHeldUpByStopCallbacksThatBlock) {
  const CapturedLog log;
  std::latch made_safe{2};
  const troupe::Watchdog watchdog{20ms, [&](const troupe::StuckRole&) { made_safe.count_down(); }};
  const auto drive = [&](Act& act) {
    const std::stop_callback callback{act.stop_token(), [&] { made_safe.wait(); }};
    made_safe.wait();
  };
  const Interaction job = alone_in(drive).deadline(20ms).build();
  const std::jthread other{
      [&] { EXPECT_EQ(outcome_of(job, giver, {.key = 1}), "aborted on timeout"); }};
  EXPECT_EQ(outcome_of(job, giver, {.key = 2}), "aborted on timeout");
}

TEST(Watchdog, RefusesAGracePeriodOutOfRange) {
  EXPECT_THROW(troupe::Watchdog(0s, {}), troupe::UsageError);
}

}  // namespace
