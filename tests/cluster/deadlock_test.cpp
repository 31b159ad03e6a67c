// Roles that wait for each other, in one process and across nodes.

#include "cluster/conformance.hpp"

namespace support::conformance {
namespace {

using testing::HasSubstr;
using troupe::Rejected;
using troupe::Semaphore;

CONFORMANCE(RolesThatWaitForEachOtherAreADeadlockEvenIfShielded) {
  const auto shielded = [](Act& act) {
    const troupe::Shield shield;
    receive_one(act);
  };
  const auto aborted = thrown<troupe::Aborted>(make(pair(shielded, receive_one), number));
  EXPECT_TRUE(aborted.is<troupe::Deadlock>());
  EXPECT_THAT(aborted.what(), HasSubstr(R"(a message on the channel "number")"));
}

CONFORMANCE(ANestedEntryThatNobodyCanCompleteIsADeadlockUnlessItHasADeadline) {
  const Sides inner = make(pair(idle, idle, "inner"));
  EXPECT_EQ(play_both(make(pair(enter(inner.giving, giver), idle))), "aborted on deadlock");
  const auto briefly = [&](Act&) {
    const auto enter_briefly = [&] { inner.giving.play(giver, {.entry_deadline = 1ms}); };
    std::string why = message_from<Rejected>(enter_briefly);
    while (why.ends_with("etcd has not answered its enrolment"))  // On a busy machine.
      why = message_from<Rejected>(enter_briefly);
    EXPECT_THAT(why, HasSubstr(R"(no player came for "taker")"));
  };
  EXPECT_EQ(play_both(make(pair(briefly, idle, "patient"))), "normal");
}

CONFORMANCE(ANestedGuardThatOnlyItsBlockedParentCouldOpenIsADeadlock) {
  const Sides inner = make(move_one().guard(source, is_positive));
  const Body give = [&](Act&) { left.set(0), inner.giving.play(source, left); };
  const Body take = [&](Act&) { inner.taking.play(sink, right); };
  const auto shielded = [](const Body& body) {
    return [body](Act& act) {
      const troupe::Shield shield;
      body(act);
    };
  };
  EXPECT_EQ(play_both(make(pair(give, take))), "aborted on deadlock");
  EXPECT_EQ(play_both(make(pair(shielded(give), shielded(take), "shielded"))),
            "aborted on deadlock");
}

CONFORMANCE(ARoleThatIsAlertedOutOfAReceiveIsNoPartOfADeadlock) {
  std::optional<troupe::Player> receiver;
  Semaphore known{false};
  const auto give = [&](Act& act) {
    known.acquire();
    sleep_for(5ms);
    if (receiver) receiver->alert();
    receive_one(act);
  };
  const auto take = [&](Act& act) {
    receiver = troupe::this_player();
    known.release();
    EXPECT_THROW(act.receive(reply), troupe::Alerted);
    send_one(act);
  };
  EXPECT_EQ(play_both(make(pair(give, take), number, reply)), "normal");
}

CONFORMANCE(ARoleThatWaitsForTheLockOfItsBlockedPartnerIsADeadlockAtOnce) {
  const troupe::Role<> helper{"helper"};
  Semaphore held{false};
  const auto hold = [&](Act& act) {
    troupe::atomically([&] {
      left.set(1);
      held.release();
      act.receive(number);
    });
  };
  const auto want = [&](Act&) {
    held.acquire();
    left.set(2);
  };
  const Sides sides = make(pair(hold, idle).role(helper, want), number);
  const Program help = [&] {
    EXPECT_THAT(message_from<troupe::Aborted>([&] { sides.giving.play(helper); }),
                HasSubstr(R"(role "taker" waits for the other)"));
  };
  EXPECT_EQ(play_both(sides, {help}), "aborted on deadlock");
}

// The giver may begin to wait before the machine has heard that its role has stopped.
CONFORMANCE(ACycleThroughTheMutexOfAFinishedRoleIsADeadlock) {
  troupe::Mutex bus;
  Semaphore holds_bus{false};
  Semaphore holds_right{false};
  const auto take = [&](Act& act) {
    holds_right.acquire();
    add_to(right)(act);
  };
  const Sides sides = make(pair(idle, take));
  const auto give_holding_bus = [&] {
    const std::lock_guard guard{bus};
    holds_bus.release();
    EXPECT_EQ(outcome_of(sides.giving, giver), "aborted on deadlock");
  };
  const auto write_then_lock = [&] {
    right.set(2);
    holds_bus.acquire();
    holds_right.release();
    const std::lock_guard guard{bus};
  };
  together({give_holding_bus, [&] { outcome_of(sides.taking, taker); },
            [&] { troupe::atomically(write_then_lock); }});
  EXPECT_EQ(right.get(), 2);
}

}  // namespace
}  // namespace support::conformance
