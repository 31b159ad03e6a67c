// Commits, channels, observers and embedding, in one process and across nodes.

#include "cluster/conformance.hpp"

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/use_future.hpp>
#include <troupe/asio/async_play.hpp>

#include "support/captured_log.hpp"

namespace support::conformance {
namespace {

using testing::ElementsAre;
using troupe::Semaphore;

std::string name_of_layout(const testing::TestParamInfo<Layout>& layout) {
  return std::array{"one_process", "one_node", "three_nodes"}.at(layout.index);
}

INSTANTIATE_TEST_SUITE_P(On, Conformance,
                         testing::Values(Layout::one_process, Layout::one_node,
                                         Layout::three_nodes),
                         name_of_layout);

CONFORMANCE(ARunCommitsEveryRolesEffectsUnderOneRisingTimestamp) {
  const Sides sides = make(pair(add_to(left), add_to(right)));
  std::array<std::vector<std::uint64_t>, 2> times;
  const auto play = [&](const Interaction& own, const troupe::Role<>& role,
                        std::vector<std::uint64_t>& seen) {
    for (int run = 0; run < 10; ++run)
      own.play(role), seen.push_back(troupe::last_commit_timestamp());
  };
  together(
      {[&] { play(sides.giving, giver, times[0]); }, [&] { play(sides.taking, taker, times[1]); }});
  EXPECT_EQ(times[0], times[1]);
  EXPECT_EQ(std::ranges::adjacent_find(times[0], std::greater_equal{}), times[0].end());
  EXPECT_EQ(left.update([](int& n) { return n++; }), 10);
  EXPECT_GT(troupe::last_commit_timestamp(), times[0].back());
  EXPECT_EQ(right.get(), 10);
}

CONFORMANCE(AChannelDeliversInOrderAndIsEmptiedBetweenStages) {
  const auto give = [](Act& act) {
    for (int i = 0; i <= 5; ++i) act.send(number, i);
    throw Jam{};
  };
  const auto take = [](Act& act) {
    const troupe::Shield shield;
    for (int i = 0; i < 5; ++i) EXPECT_EQ(act.receive(number), i);
  };
  EXPECT_EQ(play_both(make(pair(give, take).on<Jam>(both("h", send_one, receive_one)), number)),
            "recovered by h");
}

CONFORMANCE(SubatomicObjectsCommitAndAbortWithTheRun) {
  troupe::Counter counter{0};
  const Body count = [&](Act&) { counter.add(1); };
  EXPECT_EQ(play_both(make(pair(count, idle))), "normal");
  EXPECT_EQ(play_both(make(pair(count, raise<Jam>, "faulty"))), "aborted on jam");
  EXPECT_EQ(counter.value(), 1);
}

CONFORMANCE_IN_REAL_TIME(TheWatchdogNamesARoleThatIgnoresAnInterruption) {
  const CapturedLog quiet;
  Semaphore named{false};
  const troupe::Watchdog watchdog{
      50ms, [&](const troupe::StuckRole& stuck) { journal.add(stuck.role), named.release(); }};
  const auto stubborn = [&](Act&) {
    const troupe::Shield shield;
    named.acquire();
  };
  EXPECT_EQ(play_both(make(pair(raise<Jam>, stubborn))), "aborted on jam");
  EXPECT_THAT(journal.entries(), ElementsAre("taker"));
}

CONFORMANCE_IN_REAL_TIME(CancellingAnAsynchronousPlayStopsItsRun) {
  Semaphore playing{false};
  const Sides sides = make(pair([&](Act& act) { playing.release(), stay(act); }, stay));
  boost::asio::cancellation_signal signal;
  troupe::Runtime runtime;
  troupe::async_play(
      runtime, sides.giving, giver,
      boost::asio::bind_cancellation_slot(
          signal.slot(), [](const std::exception_ptr& error, const auto&) { EXPECT_TRUE(error); }));
  together({[&] { EXPECT_EQ(outcome_of(sides.taking, taker), "aborted on stopped"); },
            [&] { playing.acquire(), signal.emit(boost::asio::cancellation_type::terminal); }});
}

CONFORMANCE_IN_REAL_TIME(CancellingAnAsynchronousPlayAsItIsAdmittedRaisesOnlyStopped) {
  Semaphore guarding{false};
  Semaphore cancelled{false};
  bool first = true;
  const auto hold_the_door = [&] {
    const troupe::Shield shield;
    if (std::exchange(first, false)) guarding.release(), cancelled.acquire();
    return true;
  };
  const Sides sides = make(pair(stay, stay).guard(taker, hold_the_door));
  boost::asio::cancellation_signal signal;
  troupe::Runtime runtime;
  runtime.spawn("taker", [&] { outcome_of(sides.taking, taker); });
  auto result = troupe::async_play(
      runtime, sides.giving, giver,
      boost::asio::bind_cancellation_slot(signal.slot(), boost::asio::use_future));
  guarding.acquire();
  signal.emit(boost::asio::cancellation_type::terminal);
  cancelled.release();
  try {
    result.get();
    ADD_FAILURE() << "the run has committed";
  } catch (const troupe::Aborted& aborted) {
    EXPECT_EQ(aborted.cause().exception(), "stopped");
  } catch (const boost::system::system_error& withdrawn) {
    EXPECT_EQ(withdrawn.code(), boost::asio::error::operation_aborted);
  }
}

CONFORMANCE(ObserversHearOfEveryRoleAndOfTheOutcome) {
  const auto metrics = std::make_shared<troupe::Metrics>();
  const troupe::Observation observation{metrics};
  EXPECT_EQ(play_both(make(pair(raise<Jam>, raise<Slip>).on<DeviceFault>(both("h")))),
            "recovered by h");
  const troupe::InteractionMetrics seen = metrics->snapshot().at("handover");
  EXPECT_GE(seen.recovered, 1U);  // Each node that has a player tells of the run.
  EXPECT_EQ(seen.resolved.at("device"), seen.recovered);
  EXPECT_EQ(seen.waiting.count, 2U);
}

}  // namespace
}  // namespace support::conformance
