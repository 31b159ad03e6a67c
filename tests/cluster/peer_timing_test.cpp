// How long a node's silence is borne.

#include "cluster/node_failure.hpp"

namespace {

using namespace support;

TEST_F(NodeFailure, ARunTimeoutTakesThePlaceOfBothLeases) {
  join(nullptr, 1h);
  Node hasty{access, {.name = "hasty", .lease = 1h, .run_timeout = 1s}};
  const auto give = [&](Act& act) {
    sleep_for(2s);  // It is no limit on the run itself.
    journal.add("still playing");
    proxy.cut();
    stay(act);
  };
  const auto carry_on = [&](Act&) {
    EXPECT_THAT(journal.entries(), testing::ElementsAre("still playing", "safe"));
  };
  EXPECT_EQ(
      play_both(bind_both(
          *far, hasty,
          pair(give, stay).on<troupe::PlayerLost>(both("alone", idle, carry_on).with_survivors()))),
      "aborted on player_lost / recovered by alone");
}

TEST_F(NodeFailure, ARunTimeoutDoesNotApplyToAnotherCastOfTheSameInteraction) {
  join(nullptr, 1h);
  Node hasty{access, {.name = "hasty", .lease = 1h, .run_timeout = 1s}};
  troupe::Semaphore hasty_plays{false};
  troupe::Semaphore link_is_back{false};
  const auto give = [&](Act& act) {
    if (act.key() == "hasty") {
      hasty_plays.release();
      link_is_back.acquire();
      return;
    }
    hasty_plays.acquire();
    proxy.cut();
    sleep_for(2s);  // The length of the outage.
    proxy.mend();
    link_is_back.release();
  };
  const troupe::Definition definition = pair(give, idle);
  const Interaction own = hasty.bind(definition.build());
  const auto play_hastily = [&](const troupe::Role<>& role) -> Program {
    return [&] { outcome_on_node(own, role, {.key = "hasty"}); };
  };
  EXPECT_EQ(
      play_both(bind_both(*far, near, definition), {play_hastily(giver), play_hastily(taker)}),
      "normal");
  EXPECT_THAT(journal.entries(), testing::IsEmpty());
}

// One member restarts, and three elect a new leader. Either renews every lease, and here that
// happens again and again, so that the lease of the lost node never runs out.
TEST(PeerTiming, ASurvivorDoesNotWaitForALeaseThatEtcdKeepsRenewing) {
  const CapturedLog quiet;
  for (const std::size_t members : {1U, 3U}) {
    EtcdServers etcd{members};
    const Access access = etcd.access();
    Proxy proxy{etcd.ports};
    Node far{{proxy.endpoints, access.name_space}, {.name = "far", .lease = 5s}};
    Node near{access, {.name = "near", .lease = 1h}};
    troupe::Semaphore playing{false};
    std::atomic<bool> has_stopped = false;
    const auto give = [&](Act& act) {
      playing.acquire();
      proxy.cut();
      stay(act);
    };
    const auto take = [&](Act& act) {
      const OnExit note_stop{[&] { has_stopped = true; }};
      playing.release();
      stay(act);
    };
    const Sides sides = bind_both(far, near, pair(give, take));
    auto outcome = std::async(std::launch::async, [&] { return play_both(sides); });
    ASSERT_TRUE(eventually([&] { return proxy.is_cut(); }));
    EXPECT_TRUE(eventually([&] {
      const std::size_t leader = etcd.leader();
      etcd.kill(leader);
      etcd.restart(leader);
      return has_stopped.load();
    }));
    EXPECT_EQ(troupe::cluster::status(access).nodes.size(), 2U);
    EXPECT_EQ(outcome.get(), "aborted on player_lost");
  }
}

}  // namespace
