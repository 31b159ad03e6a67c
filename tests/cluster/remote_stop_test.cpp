// A stop from a node that plays no role, and whose link is not sound.

#include "cluster/node_failure.hpp"

namespace {

using namespace support;

TEST_F(NodeFailure, AStopThatWasAcceptedIsDeliveredWhenTheLinkReturns) {
  troupe::Semaphore playing{false};
  const auto give = [&](Act& act) {
    playing.release();
    stay(act);
  };
  const troupe::Definition definition = pair(give, stay);
  const Sides sides = bind_both(near, near, definition);
  for (const bool has_heard_of_run : {false, true}) {
    far.reset();
    join();
    const Interaction distant = far->bind(definition.build());
    const std::size_t cuts = journal.entries().size();
    const auto stop = [&] {
      playing.acquire();
      EXPECT_TRUE(!has_heard_of_run || eventually([&] { return !distant.request_stop("other"); }));
      proxy.cut();
      EXPECT_TRUE(distant.request_stop());
      EXPECT_TRUE(eventually([&] { return journal.entries().size() > cuts; }));
      proxy.mend();
    };
    EXPECT_EQ(play_both(sides, {stop}), "aborted on stopped");
  }
}

TEST_F(NodeFailure, AStopFindsARunOfWhichItsNodeHasYetToHear) {
  join(nullptr, 1h);
  troupe::Semaphore playing{false};
  const auto give = [&](Act& act) {
    playing.release();
    stay(act);
  };
  const troupe::Definition definition = pair(give, stay);
  const Interaction distant = far->bind(definition.build());
  ASSERT_TRUE(eventually([&] { return !distant.request_stop(); }));  // It now follows the log.
  proxy.silence_watches();
  const auto stop = [&] {
    playing.acquire();
    EXPECT_TRUE(distant.request_stop());
    proxy.mend();
  };
  EXPECT_EQ(play_both(bind_both(near, near, definition), {stop}), "aborted on stopped");
}

TEST_F(NodeFailure, AStopOutlastsItsNodesCopyOfALogThatWasDeleted) {
  join(nullptr, 1h);
  troupe::Semaphore playing{false};
  bool stays = false;
  const auto give = [&](Act& act) {
    if (!stays) return;
    playing.release();
    stay(act);
  };
  const troupe::Definition definition = pair(give, idle);
  const Interaction distant = far->bind(definition.build());
  {
    Node earlier{access, {.name = "earlier", .lease = 20s}};
    ASSERT_EQ(play_both(bind_both(earlier, earlier, definition)), "normal");
    ASSERT_TRUE(eventually([&] { return !distant.request_stop(); }));
    proxy.silence_watches();
  }
  shared_etcd().control({"del", "--prefix", "troupe/" + access.name_space + "/play/"});
  stays = true;
  const auto stop = [&] {
    playing.acquire();
    EXPECT_TRUE(distant.request_stop());
    proxy.mend();
  };
  EXPECT_EQ(play_both(bind_both(near, near, definition), {stop}), "aborted on stopped");
}

}  // namespace
