// Queues, guards and entry deadlines, in one process and across nodes.

#include "cluster/conformance.hpp"

namespace support::conformance {
namespace {

using testing::HasSubstr;
using troupe::Rejected;
using troupe::Semaphore;

CONFORMANCE(PlayersQueueAndOneRunHappensAtATime) {
  std::atomic<int> inside = 0;
  const Sides sides = make(pair(
                               [&](Act& act) {
                                 EXPECT_EQ(++inside, 1);
                                 send_one(act);
                               },
                               [&](Act& act) { receive_one(act), --inside, add_to(right)(act); }),
                           number);
  std::vector<Program> players(6, [&] { sides.giving.play(giver); });
  players.resize(12, [&] { sides.taking.play(taker); });
  together(players);
  EXPECT_EQ(right.get(), 6);
}

CONFORMANCE(RunsWithDifferentKeysOverlapAndNeverMix) {
  const troupe::Channel<std::string> own_key{"key"};
  std::array<Semaphore, 2> started{Semaphore{false}, Semaphore{false}};
  const auto give = [&](Act& act) {
    const std::size_t which = act.key() == "a/b" ? 0 : 1;
    started.at(which).release();
    started.at(1 - which).acquire();
    act.send(own_key, act.key());
  };
  const Sides sides =
      make(pair(give, [&](Act& act) { EXPECT_EQ(act.receive(own_key), act.key()); }), own_key);
  std::vector<Program> players;
  for (const std::string& key : {std::string{"a/b"}, std::string{"a\0\xff", 3}}) {
    players.emplace_back([&, key] { sides.giving.play(giver, {.key = key}); });
    players.emplace_back([&, key] { sides.taking.play(taker, {.key = key}); });
  }
  together(players);
}

CONFORMANCE(AFalseGuardHoldsNoLocksAndIsTriedAgainWhenWhatItReadChanges) {
  Semaphore refused{false};
  left.set(1);
  right.set(1);
  const auto has_room = [&](const Atomic<int>& count) {
    return is_zero(count) || (refused.release(), false);
  };
  move(make(move_one().guard(source, is_positive).guard(sink, has_room)),
       {[&] { refused.acquire(), left.set(5), right.set(0); }});
  EXPECT_EQ(left.get(), 4);
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AFalseGuardIsTriedAgainWhenAnInputThatItReadChanges) {
  Semaphore refused{false};
  troupe::Input<bool> clear{"clear"};
  const auto is_clear = [&](const Atomic<int>&) {
    if (clear.get()) return true;
    refused.release();
    return false;
  };
  const Program sensor = [&] {
    refused.acquire();
    clear.publish(true);
  };
  left.set(1);
  move(make(move_one().guard(sink, is_clear)), {sensor});
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AGuardOnPlainDataIsPolled) {
  std::atomic<int> tries = 0;
  move(make(move_one()
                .guard(sink, [&](const Atomic<int>&) { return ++tries == 3; })
                .poll_guard_every(1ms)));
  EXPECT_EQ(tries, 3);
}

CONFORMANCE(APreconditionRejectsEveryoneAndTheNextRunWorks) {
  const Sides sides = make(move_one().precondition(source, is_positive).guard(sink, is_zero));
  const auto rejected = thrown_by_move<Rejected>(sides);
  EXPECT_EQ(rejected.reason(), Rejected::Reason::precondition);
  EXPECT_THAT(rejected.what(), HasSubstr(R"(the precondition on role "source" is false)"));
  left.set(1);
  move(sides);
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AGuardThatThrowsRejects) {
  const Sides sides = make(move_one().guard(sink, [](const Atomic<int>&) -> bool { throw Jam{}; }));
  EXPECT_EQ(thrown_by_move<Rejected>(sides).reason(), Rejected::Reason::error);
}

CONFORMANCE(AnEntryDeadlineNamesTheMissingRoleAndTheNextRunWorks) {
  const Sides sides = make(pair(idle, idle));
  std::string why;
  // On a busy machine etcd may answer too late, and then the message rightly says that instead.
  for (auto patience = 5ms; why.empty() || (why.ends_with("its enrolment") && patience < 1min);
       patience *= 4)
    why = message_from<Rejected>([&] { sides.giving.play(giver, {.entry_deadline = patience}); });
  EXPECT_THAT(why, HasSubstr(R"(no player came for "taker")"));
  EXPECT_EQ(play_both(sides), "normal");
}

CONFORMANCE(WhenAPlayerGivesUpOnAGuardTheOthersKeepTheirPlaces) {
  Semaphore refused{false};
  const Sides sides = make(move_one().guard(source, [&](const Atomic<int>& count) {
    return is_positive(count) || (refused.release(), false);
  }));
  Atomic<int> full{1};
  together({[&] { sides.taking.play(sink, right); },
            [&] {
              while (!refused.try_acquire())
                EXPECT_THROW(sides.giving.play(source, left, {.entry_deadline = 20ms}), Rejected);
              sides.giving.play(source, full);
            }});
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AZeroDeadlineStillJoinsAPlayerWhoIsWaiting) {
  const Sides sides = make(move_one().guard(sink, is_zero));
  together({[&] { sides.giving.play(source, left); },
            [&] {
              for (; right.get() == 0; sleep_for(1ms)) {
                try {
                  sides.taking.play(sink, right, {.entry_deadline = 0s});
                } catch (const Rejected& rejected) {
                  EXPECT_EQ(rejected.reason(), Rejected::Reason::deadline);
                }
              }
            }});
  EXPECT_EQ(left.get(), -1);
}

CONFORMANCE(AnAlertedPlayerLeavesTheQueue) {
  const Sides sides = make(pair(idle, idle));
  troupe::Runtime runtime;
  const troupe::Player player =
      runtime.spawn("giver", [&] { EXPECT_THROW(sides.giving.play(giver), troupe::Alerted); });
  runtime.wait_until_idle();
  player.alert();
  player.join();
  EXPECT_EQ(outcome_of(sides.taking, taker, {.entry_deadline = 5ms}), "rejected");
}

CONFORMANCE(OfTwoGuardsThatObjectTheFirstDecides) {
  const auto throws = [](const Atomic<int>& count) -> bool {
    if (count.get() == 0) throw Jam{};
    return true;
  };
  Semaphore refused{false};
  const auto waits = [&](const Atomic<int>& count) {
    if (is_positive(count)) return true;
    refused.release();
    return false;
  };
  const Program open_both = [&] {
    refused.acquire();
    left.set(1);
    right.set(1);
  };
  move(make(move_one().guard(sink, waits).guard(source, throws)), {open_both});
  EXPECT_EQ(right.get(), 2);
}

}  // namespace
}  // namespace support::conformance
