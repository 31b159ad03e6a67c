#include <nlohmann/json.hpp>
#include <troupe/store.hpp>

#include "cluster/node_failure.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

TEST_F(NodeFailure, ACutOffNodeMakesItselfSafeBeforeTheSurvivorsRecoverAndThenJoinsAgain) {
  join();
  troupe::Semaphore playing{false};
  const auto give = [&](Act& act) {
    add_to(left)(act);
    act.on_undo([&] { journal.add("undone"); });
    playing.acquire(), proxy.cut(), stay(act);
  };
  const auto carry_on = [&](Act& act) {
    EXPECT_THAT(journal.entries(), testing::UnorderedElementsAre("safe", "undone"));
    EXPECT_EQ(act.cause().originals()[0].message, R"(the node "far" has been lost)");
    add_to(right)(act);
  };
  const Sides sides =
      bind_both(*far, near,
                pair(give, [&](Act& act) { playing.release(), stay(act); })
                    .on<troupe::PlayerLost>(both("needs both"))
                    .on<troupe::Universal>(both("alone", raise<Jam>, carry_on).with_survivors()));
  EXPECT_EQ(play_both(sides), "aborted on player_lost / recovered by alone");
  EXPECT_EQ(std::pair(left.get(), right.get()), std::pair(0, 1));
  EXPECT_EQ(outcome_on_node(sides.giving, giver), "cut off");
  proxy.mend();
  ASSERT_TRUE(far->wait_until_joined(20s));
  EXPECT_EQ(play_both(bind_both(*far, near, pair(idle, idle, "later"))), "normal");
  EXPECT_TRUE(is_clean(access));
}

TEST_F(NodeFailure, ANodeWhoseVoteArrivedReportsUnknownAndLearnsOfTheCommit) {
  join();
  EXPECT_EQ(play_both(bind_both(*far, near,
                                pair(lose_link_at_vote(Proxy::Harm::cut_after), add_to(right)))),
            "unknown / normal");
  proxy.mend();
  EXPECT_EQ(left.get(), 1);  // It is locked until then.
  EXPECT_TRUE(is_clean(access));
}

TEST_F(NodeFailure, AVoteThatArrivesAfterTheOthersHaveAbortedCommitsNothing) {
  join();
  EXPECT_EQ(play_both(bind_both(
                *far, near, pair(lose_link_at_vote(Proxy::Harm::delay_request), add_to(right)))),
            "unknown / aborted on player_lost");
  proxy.mend();
  EXPECT_EQ(left.get() + right.get(), 0);
  EXPECT_TRUE(is_clean(access));
}

TEST_F(NodeFailure, PreparedObjectsCannotBeUsedAfterARestartUntilTheirNodeHasSettledThem) {
  const Scratch scratch;
  std::optional<troupe::Store> store{scratch.path("s.db")};
  store->attach(left);
  join(&*store);
  EXPECT_EQ(play_both(bind_both(*far, near, pair(lose_link_at_vote(Proxy::Harm::cut_after), idle))),
            "unknown / normal");
  far.reset();
  EXPECT_THROW((Node{access, {.name = "far", .store = &*store}}), troupe::StorageError);
  store.reset();
  proxy.mend();
  EXPECT_EQ(troupe::inspect_store(scratch.path("s.db")).prepared_runs.size(), 1U);
  EXPECT_THAT(troupe::cluster::status(access).runs.at(0).state,
              testing::StartsWith("ended normal, kept for far"));

  Atomic<int> reloaded{0, "left"};
  store.emplace(scratch.path("s.db"));
  EXPECT_THAT(message_from<troupe::StorageError>([&] { store->attach(reloaded); }),
              HasSubstr(R"(first join as the node "far")"));
  EXPECT_THROW((Node{access, {.name = "other", .store = &*store}}), ClusterError);
  troupe::Store wrong{scratch.path("wrong.db")};
  EXPECT_THAT(message_from<ClusterError>([&] { join(&wrong); }), HasSubstr("with another store"));
  EXPECT_THAT(message_from<ClusterError>([&] { join(); }), HasSubstr("with a store; give it that"));
  EtcdServers another;
  const Access elsewhere{another.access().endpoints, access.name_space};
  EXPECT_THAT(message_from<ClusterError>(
                  [&] { const Node node{elsewhere, {.name = "far", .store = &*store}}; }),
              HasSubstr("which was cast in the etcd cluster"));
  join(&*store);
  store->attach(reloaded);
  EXPECT_EQ(reloaded.get(), 1);
  EXPECT_TRUE(is_clean(access));
  far.reset();
}

TEST_F(NodeFailure, AnOperatorRetiresANodeThatWillNeverReturn) {
  join();
  const std::vector<std::string> retire{std::string{PROGRAMS} + "/troupe",
                                        "cluster",
                                        "retire",
                                        "far",
                                        "--etcd",
                                        access.endpoints[0],
                                        "--namespace",
                                        access.name_space};
  const Process::Result too_soon = run_program(retire);
  EXPECT_EQ(too_soon.status, 2);
  EXPECT_THAT(too_soon.err, HasSubstr(R"(the node "far" is in the cluster)"));
  EXPECT_EQ(play_both(bind_both(*far, near, pair(lose_link_at_vote(Proxy::Harm::cut_after), idle))),
            "unknown / normal");
  far.reset();
  ASSERT_TRUE(eventually([&] { return troupe::cluster::status(access).nodes.size() == 1; }));
  EXPECT_EQ(troupe::cluster::status(access).runs.size(), 1U);
  EXPECT_THAT(run_program(retire).out, HasSubstr("forgot 1 run"));
  EXPECT_TRUE(is_clean(access));
  EXPECT_THAT(run_program(retire).out, HasSubstr("Nothing was kept"));
}

TEST_F(NodeFailure, WritingToAStoreThatTheNodeDoesNotKnowIsAFault) {
  const Scratch scratch;
  troupe::Store store{scratch.path("s.db")};
  store.attach(left);
  join();
  EXPECT_EQ(play_both(bind_both(*far, near, pair(add_to(left), add_to(right)))),
            "aborted on universal");
  EXPECT_EQ(left.get() + right.get(), 0);
}

TEST_F(NodeFailure, ANodeThatIsDestroyedDuringARunIsLostAtOnce) {
  join(nullptr, 600s);
  troupe::Semaphore playing{false};
  const Sides sides =
      bind_both(*far, near, pair([&](Act& act) { playing.release(), stay(act); }, stay));
  EXPECT_EQ(play_both(sides, {[&] { playing.acquire(), far.reset(); }}), "aborted on player_lost");
  EXPECT_TRUE(is_clean(access));
}

TEST_F(NodeFailure, ANodeThatCanWriteButNotHearIsCutOff) {
  join();
  const auto give = [&](Act& act) { proxy.silence_watches(), stay(act); };
  EXPECT_EQ(play_both(bind_both(*far, near, pair(give, stay))), "aborted on player_lost");
  EXPECT_THAT(journal.entries(), testing::Contains("safe"));
}

TEST_F(NodeFailure, AWatchCatchesUpOnWhatHasBeenCompactedAway) {
  join(nullptr, 20s);
  troupe::Semaphore deaf{false};
  const troupe::Channel<int> values{"values", 3};
  const auto give = [&](Act& act) {
    proxy.silence_watches(), deaf.release();
    for (int i = 0; i < 3; ++i) EXPECT_EQ(act.receive(values), i);
  };
  const auto take = [&](Act& act) {
    deaf.acquire();
    for (int i = 0; i < 3; ++i) act.send(values, i);
    const auto written =
        nlohmann::json::parse(shared_etcd().control({"put", "elsewhere", "x", "-w", "json"}));
    shared_etcd().control({"compact", "--physical", written["header"]["revision"].dump()});
    proxy.mend();
  };
  EXPECT_EQ(play_both(bind_both(*far, near, pair(give, take), values)), "normal");
  EXPECT_THAT(journal.entries(), testing::IsEmpty());
}

TEST_F(NodeFailure, APlayerThatHearsOfSeveralCastsAtOnceJoinsTheLast) {
  join(nullptr, 60s);
  const Sides sides = bind_both(near, *far, pair(idle, add_to(right)));
  const auto is_cast = [&] { return !troupe::cluster::status(access).runs.empty(); };
  const auto give = [&] {
    EXPECT_TRUE(eventually([&] { return !troupe::cluster::status(access).waiting.empty(); }));
    proxy.silence_watches();
    for (int cast = 0; cast < 3; ++cast)
      EXPECT_EQ(outcome_on_node(sides.giving, giver, {.entry_deadline = 0s}), "rejected");
    EXPECT_TRUE(eventually([&] { return !is_cast(); }));
    const auto mend = [&] {
      EXPECT_TRUE(eventually(is_cast));
      proxy.mend();
    };
    together({[&] { EXPECT_EQ(outcome_on_node(sides.giving, giver), "normal"); }, mend});
  };
  together({give, [&] { EXPECT_EQ(outcome_on_node(sides.taking, taker), "normal"); }});
  EXPECT_EQ(right.get(), 1);
  EXPECT_TRUE(is_clean(access));
}

TEST_F(NodeFailure, NoRoleStartsWithAPartnerThatHasDiedInTheQueue) {
  join(nullptr, 4s);
  const auto moves = [&](Act&) { journal.add("moved"); };
  const Sides sides = bind_both(*far, near, pair(moves, moves));
  const auto take = [&] {
    EXPECT_TRUE(eventually([&] { return !troupe::cluster::status(access).waiting.empty(); }));
    proxy.cut();
    EXPECT_THAT(
        message_from<troupe::Rejected>([&] { sides.taking.play(taker, {.entry_deadline = 1s}); }),
        HasSubstr("not every node has checked its guards and confirmed the cast"));
  };
  together({[&] { EXPECT_EQ(outcome_on_node(sides.giving, giver), "cut off"); }, take});
  EXPECT_THAT(journal.entries(), testing::Not(testing::Contains("moved")));
}

// The lease is so long that the test would not end if it waited for the link.
TEST_F(NodeFailure, AnEntryDeadlineHoldsWhileTheLinkStalls) {
  join(nullptr, 1h);
  const Sides sides = bind_both(*far, near, pair(stay, stay));
  const auto enter_briefly = [&] {
    return outcome_on_node(sides.giving, giver, {.entry_deadline = 100ms});
  };
  proxy.cut();
  EXPECT_EQ(enter_briefly(), "rejected");
  proxy.mend();
  EXPECT_TRUE(is_clean(access));

  // Here it has already confirmed the cast, and the run may start without it.
  const Sides guarded = bind_both(*far, near, pair(stay, stay, "guarded").guard(giver, [&] {
    proxy.ambush(1, Proxy::Harm::cut_after);
    return true;
  }));
  const auto give = [&] {
    EXPECT_EQ(outcome_on_node(guarded.giving, giver, {.entry_deadline = 2s}), "rejected");
    proxy.mend();
  };
  together(
      {give, [&] { EXPECT_EQ(outcome_on_node(guarded.taking, taker), "aborted on player_lost"); }});
  EXPECT_TRUE(is_clean(access));
}

TEST_F(NodeFailure, ANodeSeesADeleteAtWhoseRevisionEtcdHasCompacted) {
  join(nullptr, 1h);
  const Interaction own = far->bind(pair(idle, idle).build());
  const auto enter_briefly = [&] { return outcome_on_node(own, giver, {.entry_deadline = 0s}); };
  const std::string other = "troupe/" + access.name_space + "/node/near/";
  static_cast<void>(near.bind(pair(idle, idle).deadline(1s).build()));
  ASSERT_TRUE(eventually([&] { return enter_briefly() == "cut off"; }));
  // The delete must come in the very next revision after the last that the far node has seen.
  static_cast<void>(far->bind(pair(idle, idle, "marker").build()));
  ASSERT_TRUE(eventually(
      [&] { return troupe::cluster::status(access).nodes[0].interactions.size() == 2; }));
  proxy.silence_watches();
  const auto deleted =
      nlohmann::json::parse(shared_etcd().control({"del", "--prefix", other, "-w", "json"}));
  shared_etcd().control({"put", "elsewhere", "x"});
  shared_etcd().control({"compact", "--physical", deleted["header"]["revision"].dump()});
  proxy.mend();
  EXPECT_TRUE(eventually([&] { return enter_briefly() == "rejected"; }));
}

TEST_F(NodeFailure, ARunThatNeedsASubatomicObjectOfOneInDoubtDoesNotKeepItsNodeFromJoiningAgain) {
  join();
  troupe::Counter counter{0};        // NOLINT(misc-const-correctness): the roles change it.
  troupe::Semaphore counted{false};  // NOLINT(misc-const-correctness): likewise.
  const Body count = [&](Act&) { counter.add(1); };
  const Body signal = [&](Act&) { counted.release(); };
  const Sides long_run = bind_both(*far, near, pair(then(count, then(signal, stay)), stay, "long"));
  // Its first transaction says that the role has stopped, and its second is the vote.
  const Sides short_run = bind_both(
      *far, near,
      pair(then(count, [&](Act&) { counted.acquire(), proxy.ambush(2, Proxy::Harm::cut_after); }),
           idle, "short"));
  EXPECT_EQ(play_both(long_run, {[&] {
                        EXPECT_EQ(play_both(short_run), "unknown / normal");
                        proxy.mend();
                      }}),
            "aborted on player_lost");
  EXPECT_EQ(counter.value(), 1);
}

}  // namespace
