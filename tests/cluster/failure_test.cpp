#include <nlohmann/json.hpp>
#include <troupe/store.hpp>

#include "cluster/rig/proxy.hpp"
#include "cluster/two_nodes.hpp"
#include "support/captured_log.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

// The giver's node is behind a proxy.
class NodeFailure : public testing::Test {
 protected:
  void join(troupe::Store* store = nullptr, std::chrono::seconds lease = 2s) {
    Access distant = access;
    distant.endpoints = proxy.endpoints;
    far = std::make_unique<Node>(
        distant, troupe::cluster::NodeOptions{
                     .name = "far", .lease = lease, .store = store, .make_safe = [this] {
                       journal.add("safe");
                     }});
  }
  // The far node's next transaction is its vote.
  Body lose_link_at_vote(Proxy::Harm harm) {
    return [this, harm](Act& act) { add_to(left)(act), proxy.ambush(1, harm); };
  }

  CapturedLog quiet;
  Journal journal;
  Atomic<int> left{0, "left"};
  Atomic<int> right{0};
  Access access = shared_etcd().access();
  Proxy proxy{shared_etcd().ports};
  Node near{access, {.name = "near", .lease = 20s}};
  std::unique_ptr<Node> far;
};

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
  join(&*store);
  store->attach(reloaded);
  EXPECT_EQ(reloaded.get(), 1);
  EXPECT_TRUE(is_clean(access));
  far.reset();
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

TEST_F(NodeFailure, APlayerThatHearsOfSeveralCastsAtOnceTakesThemInTheOrderOfTheirForming) {
  join(nullptr, 60s);
  std::atomic<bool> open{false};
  troupe::Semaphore tried{false};
  const Sides sides = bind_both(near, *far,
                                pair(idle, add_to(right))
                                    .guard(giver,
                                           [&] {
                                             const bool is_open = open;
                                             tried.release();
                                             return is_open;
                                           })
                                    .poll_guard_every(1h));
  const auto runs = [&] { return troupe::cluster::status(access).runs; };
  const auto give = [&] {
    EXPECT_TRUE(eventually([&] { return !troupe::cluster::status(access).waiting.empty(); }));
    proxy.silence_watches();
    // Until the next run's id will come before the first's as text, as "7-10" does before "7-9".
    const auto one_digit = [](const auto& run) { return run.id.at(run.id.size() - 2) == '-'; };
    while (std::ranges::all_of(runs(), one_digit))
      EXPECT_EQ(outcome_on_node(sides.giving, giver, {.entry_deadline = 0s}), "rejected");
    static_cast<void>(tried.try_acquire());
    open = true;
    together({[&] { EXPECT_EQ(outcome_on_node(sides.giving, giver), "normal"); },
              [&] { tried.acquire(), proxy.mend(); }});
  };
  together({give, [&] { EXPECT_EQ(outcome_on_node(sides.taking, taker), "normal"); }});
  EXPECT_EQ(right.get(), 1);
  EXPECT_TRUE(is_clean(access));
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
