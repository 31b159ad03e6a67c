#include <list>
#include <nlohmann/json.hpp>

#include "cluster/rig/proxy.hpp"
#include "cluster/two_nodes.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

class Binding : public testing::Test {
 protected:
  Access access = shared_etcd().access();
  Node a{access, {.name = "a", .lease = 20s, .lock_timeout = 200ms}};
  Node b{access, {.name = "b", .lease = 20s, .lock_timeout = 300ms}};
};

TEST_F(Binding, RefusesAWholeCastCheckWithTheRemedy) {
  const auto always = [](const Cast&) { return true; };
  for (const troupe::Definition& definition :
       {troupe::Definition{pair(idle, idle).guard(always)},
        troupe::Definition{pair(idle, idle).precondition(always)},
        troupe::Definition{pair(idle, idle).on<Jam>(both("h").assertion(always))}}) {
    EXPECT_THAT(
        message_from<troupe::UsageError>([&] { static_cast<void>(a.bind(definition.build())); }),
        HasSubstr("sees the whole cast, but in a cluster each object stays on its node; give it "
                  "one role"));
  }
}

TEST_F(Binding, RefusesWhatIsBoundTwiceOrNotAtAll) {
  const Interaction unbound = pair(idle, idle, "unbound").build();
  const troupe::Channel<int> forgotten{"forgotten"};
  const auto give = [&](Act& act) {
    EXPECT_THAT(message_from<troupe::UsageError>([&] { unbound.play(giver); }),
                HasSubstr("bind this one to the same node"));
    EXPECT_THAT(message_from<troupe::UsageError>([&] { act.send(forgotten, 1); }),
                HasSubstr("node.bind(interaction, channel)"));
  };
  const Sides sides = bind_both(a, b, pair(give, idle));
  EXPECT_EQ(play_both(sides), "normal");
  EXPECT_THROW(static_cast<void>(a.bind(sides.giving)), troupe::UsageError);
  EXPECT_THROW(sides.giving.play(giver, {.key = std::string(1025, 'k')}), troupe::UsageError);
  EXPECT_THAT(
      thrown_at_both<troupe::Aborted>(pair(enter(sides.giving, giver), idle, "local").build())
          .what(),
      HasSubstr("but the enclosing run is not"));
}

TEST_F(Binding, TwoNodesWithDifferentDefinitionsRefuseEachOtherNamingTheDifference) {
  const Sides sides{a.bind(pair(idle, idle).deadline(1s).build()),
                    b.bind(pair(idle, idle).build())};
  together(
      {[&] {
         EXPECT_THAT(
             message_from<ClusterError>([&] { sides.giving.play(giver); }),
             HasSubstr(
                 R"("b" defines it differently, in the deadline of the body: here 1 s; there none)"));
       },
       [&] {
         EXPECT_THAT(message_from<ClusterError>([&] { sides.taking.play(taker); }),
                     HasSubstr("here none; there 1 s"));
       }});
}

TEST_F(Binding, ANewcomerThatDiffersCannotStopNodesThatAgree) {
  const troupe::Channel<int> whole{"value"};
  const troupe::Channel<double> real{"value"};
  const Sides sides = bind_both(a, b, pair(idle, idle), whole);
  EXPECT_EQ(play_both(sides), "normal");
  Node c{access, {.name = "c"}};
  EXPECT_THAT(
      message_from<ClusterError>([&] { c.bind(pair(idle, idle).build(), real).play(taker); }),
      HasSubstr(R"(channel "value")"));
  EXPECT_EQ(play_both(sides), "normal");
}

TEST_F(Binding, AnExceptionTravelsAsItsNodeMessageAndOrigin) {
  const auto at_home = [](Act& act) { EXPECT_TRUE(act.cause().originals()[0].is<Jam>()); };
  const auto abroad = [](Act& act) {
    const auto fault = thrown_by<troupe::cluster::RemoteFault>(
        [&] { std::rethrow_exception(act.cause().originals()[0].error); });
    EXPECT_EQ(std::tuple(std::string{fault.name()}, std::string{fault.what()},
                         std::string{fault.origin()}),
              std::tuple("jam", "device fault", "a"));
    EXPECT_TRUE(act.cause().is<Jam>());
  };
  EXPECT_EQ(play_both(bind_both(a, b, pair(raise<Jam>, stay).on<Jam>(both("h", at_home, abroad)))),
            "recovered by h");
}

TEST_F(Binding, ValuesUpToTheLimitTravelTogetherAndALargerOneIsAFaultOfItsRole) {
  const troupe::Channel<std::string> text{"text"};
  const auto give = [&](Act& act) {
    act.send(text, std::string(act.key() == "huge" ? 300'000 : 260'000, 'x'));
  };
  const Sides sides = bind_both(
      a, b, pair(give, [&](Act& act) { EXPECT_EQ(act.receive(text).size(), 260'000U); }), text);
  std::vector<Program> players;
  for (const char* key : {"1", "2", "3", "4", "5", "6", "7", "8"}) {
    players.emplace_back([&, key] { sides.giving.play(giver, {.key = key}); });
    players.emplace_back([&, key] { sides.taking.play(taker, {.key = key}); });
  }
  players.emplace_back(
      [&] { EXPECT_THROW(sides.giving.play(giver, {.key = "huge"}), troupe::Aborted); });
  players.emplace_back([&] {
    EXPECT_THAT(message_from<troupe::Aborted>([&] { sides.taking.play(taker, {.key = "huge"}); }),
                HasSubstr("the limit in a cluster is 256 KiB"));
  });
  together(players);
}

TEST_F(Binding, MoreRunsAtOnceThanFitInOneTransactionAllCommit) {
  const Sides sides = bind_both(a, b, pair(idle, idle));
  std::vector<Program> players;
  for (int key = 0; key < 200; ++key) {
    players.emplace_back(
        [&, key] { EXPECT_TRUE(sides.giving.play(giver, {.key = key}).normal()); });
    players.emplace_back(
        [&, key] { EXPECT_TRUE(sides.taking.play(taker, {.key = key}).normal()); });
  }
  together(players);
  EXPECT_TRUE(is_clean(access));
}

TEST_F(Binding, TheKeysOfARunDoNotGrowWithItsMessagesAndALateNodeStillFollowsIt) {
  const troupe::Channel<int> values{"values", 4};
  constexpr int messages = 6000;
  const auto count_keys = [&] {
    const std::string prefix = "troupe/" + access.name_space + "/";
    return nlohmann::json::parse(
        shared_etcd().control({"get", "--prefix", prefix, "--keys-only", "-w", "json"}))["count"];
  };
  std::optional<Interaction> late;
  const auto give = [&](Act& act) {
    for (int value = 0; value < messages; ++value) act.send(values, value);
    stay(act);
  };
  const auto take = [&](Act& act) {
    for (int value = 0; value < messages; ++value) {
      EXPECT_EQ(act.receive(values), value);
      if ((value + 1) % 1000 != 0) continue;
      EXPECT_LT(count_keys(), 300) << "after message " << value;
    }
    EXPECT_TRUE(late && late->request_stop());
  };
  const troupe::Definition definition = pair(give, take);
  Node c{access, {.name = "c", .lease = 20s}};
  late = c.bind(definition.build(), values);
  EXPECT_EQ(play_both(bind_both(a, b, definition, values)), "aborted on stopped");
}

TEST_F(Binding, IdleNodesAreToldNothingOfTheRunsOfOthers) {
  const Proxy proxy{shared_etcd().ports};
  Access distant = access;
  distant.endpoints = proxy.endpoints;
  const Sides sides = bind_both(a, b, pair(idle, idle));
  std::list<Node> idle_nodes;
  while (idle_nodes.size() < 24) {
    const std::string name = "idle" + std::to_string(idle_nodes.size());
    Node& node = idle_nodes.emplace_back(distant, NodeOptions{.name = name, .lease = 60s});
    static_cast<void>(node.bind(pair(idle, idle).build()));
  }
  // At first they are still hearing of each other.
  EXPECT_TRUE(eventually([&] {
    const std::size_t before = proxy.watched_bytes();
    for (int run = 0; run < 20; ++run) EXPECT_EQ(play_both(sides), "normal");
    return proxy.watched_bytes() == before;
  }));
}

TEST_F(Binding, ADeadlockThroughTwoNodesIsBrokenAndItsVictimRetried) {
  Atomic<int> on_a{0};
  Atomic<int> on_b{0};
  std::array<troupe::Semaphore, 2> held{troupe::Semaphore{false}, troupe::Semaphore{false}};
  // Each run takes one object at once, and the other only when the other run has it.
  const auto take = [&](Atomic<int>& object, std::size_t first) {
    return [&, first](Act& act) {
      const bool leads = act.key() == std::to_string(first);
      if (!leads && act.attempt() == 1) held.at(first).acquire();
      add_to(object)(act);
      if (leads) held.at(first).release();
    };
  };
  const Sides sides = bind_both(a, b,
                                pair(take(on_a, 0), take(on_b, 1))
                                    .on<troupe::Deadlock>(both("again").rollback_first().retry(
                                        {.times = 9, .backoff = 10ms})));
  std::atomic<int> recovered = 0;
  std::vector<Program> players;
  for (const int key : {0, 1}) {
    players.emplace_back([&, key] {
      recovered += static_cast<int>(sides.giving.play(giver, {.key = key}).recovered());
    });
    players.emplace_back([&, key] { sides.taking.play(taker, {.key = key}); });
  }
  together(players);
  EXPECT_GE(recovered, 1);
  EXPECT_EQ(std::pair(on_a.get(), on_b.get()), std::pair(2, 2));
}

TEST_F(Binding, ANodeLetsGoOfItsDefinitionsEvenIfTheyHoldItsHandles) {
  const auto token = std::make_shared<int>();
  {
    Node node{access, {.name = "c"}};
    const Interaction inner = node.bind(pair(idle, idle, "inner").build());
    static_cast<void>(node.bind(pair(enter(inner, giver), [token](Act&) {}).build()));
  }
  EXPECT_EQ(token.use_count(), 1);
}

}  // namespace
