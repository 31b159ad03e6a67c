#include <sched.h>
#include <filesystem>
#include <fstream>
#include <troupe/asio.hpp>

#include <boost/asio/post.hpp>
#include "support/captured_log.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

std::ptrdiff_t thread_count() {
  return std::distance(std::filesystem::directory_iterator{"/proc/self/task"}, {});
}

TEST(Polled, RunsPlayersOnlyWhenPolledAndStartsNoThreadEvenToLogOrForADeadline) {
  REQUIRE_FIBERS();
  const std::ptrdiff_t threads = thread_count();
  const CapturedLog log;
  troupe::Semaphore go{false};
  const auto give = [&](Act& act) {
    static_cast<void>(act.stop_token());
    troupe::log(troupe::LogLevel::warning, "waiting");
    go.acquire();
  };
  const Interaction handover = pair(give, idle).deadline(1h).build();
  troupe::Runtime runtime{{.threads = 0}};
  runtime.spawn("giver", [&] { handover.play(giver); });
  runtime.spawn("taker", [&] { handover.play(taker); });
  EXPECT_THAT(log.lines(), testing::IsEmpty());
  EXPECT_GT(runtime.poll(1h), troupe::now() + 59min);
  EXPECT_THAT(log.lines(), testing::ElementsAre(HasSubstr("waiting")));
  EXPECT_EQ(thread_count(), threads);
  go.release();
  EXPECT_TRUE(runtime.has_players());
  EXPECT_EQ(runtime.poll(1h), troupe::TimePoint::max());
  EXPECT_FALSE(runtime.has_players());
}

TEST(Polled, ReturnsAtItsLimitEvenIfAPlayerIsAlwaysReady) {
  REQUIRE_FIBERS();
  int turns = 0;
  troupe::Runtime runtime{{.threads = 0}};
  runtime.spawn("busy", [&] {
    for (;; troupe::yield()) ++turns;
  });
  for (int poll = 1; poll <= 600; ++poll) {
    const troupe::TimePoint next = runtime.poll(0s);
    ASSERT_LE(next, troupe::now());
    ASSERT_EQ(turns, poll);
  }
}

TEST(Polled, ItsThreadRunsThePlayersWhileItWaitsForThemOrForOthers) {
  REQUIRE_FIBERS();
  const Interaction handover =
      pair(raise<Jam>, stay).on<Jam>(both("h", [](Act&) { sleep_for(1ms); })).build();
  troupe::Runtime elsewhere;
  troupe::Runtime runtime{{.threads = 0}};
  const troupe::Player player = runtime.spawn("giver", [&] {
    for (int run = 0; run < 200; ++run) handover.play(giver);
  });
  elsewhere.spawn("taker", [&] {
    for (int run = 0; run < 100; ++run) handover.play(taker);
  });
  for (int run = 0; run < 100; ++run) EXPECT_TRUE(handover.play(taker).recovered());
  player.join();
}

TEST(Polled, SeveralShareAThreadAndEachUndoesItsOwnRunsWhenDestroyed) {
  REQUIRE_FIBERS();
  std::thread{[] {
    bool undone = false;
    const Interaction handover =
        pair([&](Act& act) { act.on_undo([&] { undone = true; }), stay(act); }, stay).build();
    troupe::Runtime first{{.threads = 0}};
    const troupe::Player survivor = first.spawn(
        "taker", [&] { EXPECT_EQ(outcome_of(handover, taker), "aborted on player_lost"); });
    {
      troupe::Runtime second{{.threads = 0, .stack_size = 128 << 10}};
      second.spawn("giver", [&] { outcome_of(handover, giver); });
      second.wait_until_idle();
    }
    EXPECT_TRUE(undone);
    survivor.join();
  }}.join();
}

TEST(Polled, IsPolledOnlyByItsOwnThread) {
  REQUIRE_FIBERS();
  troupe::Runtime runtime{{.threads = 0}};
  std::thread{[&] { EXPECT_THROW(runtime.poll(), troupe::UsageError); }}.join();
  runtime.spawn("player", [&] { EXPECT_THROW(runtime.poll(), troupe::UsageError); }).join();
  EXPECT_THROW(troupe::Runtime{}.poll(), troupe::UsageError);
  EXPECT_THROW(troupe::Runtime({.threads = 0, .priority = 1}), troupe::UsageError);
  troupe::Runtime{}
      .spawn("player", [] { EXPECT_THROW(troupe::Runtime({.threads = 0}), troupe::UsageError); })
      .join();
}

[[noreturn]] void exit_with_a_waiting_player() {
  static troupe::Runtime runtime{{.threads = 0}};
  runtime.spawn("player", wait_to_be_interrupted);
  runtime.poll();
  std::exit(7);  // NOLINT(concurrency-mt-unsafe): there is one thread.
}

TEST(Polled, DoesNotHoldUpAProgramThatExits) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(exit_with_a_waiting_player(), testing::ExitedWithCode(7), "");
}

TEST(AsioRuntime, KeepsItsContextRunningForPlayersThatOtherThreadsOrHandlersWake) {
  REQUIRE_FIBERS();
  boost::asio::io_context context;
  troupe::Semaphore from_thread{false};
  troupe::Semaphore from_handler{false};
  std::optional<std::jthread> other;
  bool finished = false;
  troupe::AsioRuntime runtime{context};
  runtime.spawn("player", [&] {
    boost::asio::post(context, [&] { from_handler.release(); });
    from_handler.acquire();
    sleep_for(1ms);
    boost::asio::post(context, [&] { other.emplace([&] { from_thread.release(); }); });
    from_thread.acquire();
    finished = true;
  });
  context.run();
  EXPECT_TRUE(finished);
}

TEST(Workers, HaveTheNameProcessorAndPriorityThatWereAskedFor) {
  REQUIRE_FIBERS();
  const auto processor = static_cast<std::size_t>(sched_getcpu());
  troupe::Runtime{{.name = "press", .processors = {processor}}}
      .spawn("player",
             [&] {
               std::string name;
               std::ifstream{"/proc/thread-self/comm"} >> name;
               EXPECT_EQ(name, "press-0");
               cpu_set_t allowed;
               ASSERT_EQ(sched_getaffinity(0, sizeof allowed, &allowed), 0);
               EXPECT_TRUE(CPU_COUNT(&allowed) == 1 && CPU_ISSET(processor, &allowed));
             })
      .join();
  EXPECT_THAT(
      message_from<troupe::Error>([] { const troupe::Runtime runtime{{.processors = {100'000}}}; }),
      HasSubstr("no processor 100000"));
  EXPECT_THROW(troupe::Runtime({.name = "far too long a name"}), troupe::UsageError);
  try {
    troupe::Runtime{{.priority = 5}}
        .spawn("player", [] { EXPECT_EQ(sched_getscheduler(0), SCHED_FIFO); })
        .join();
  } catch (const troupe::Error& refusal) {
    EXPECT_THAT(refusal.what(), HasSubstr("ulimit -r"));
  }
}

TEST(Workers, ResumeAnInterruptedRoleAheadOfOthersThatAreReady) {
  REQUIRE_FIBERS();
  int turns = 0;
  int turns_at_handler = -1;
  troupe::Runtime runtime{{.threads = 0}};
  const Interaction handover =
      pair(stay, stay)
          .on<troupe::Stopped>(both("h", [&](Act&) { turns_at_handler = turns; }))
          .build();
  runtime.spawn("giver", [&] { handover.play(giver); });
  runtime.spawn("taker", [&] { handover.play(taker); });
  runtime.wait_until_idle();
  for (int player = 0; player < 50; ++player) runtime.spawn("other", [&] { ++turns; });
  handover.request_stop();
  runtime.wait_until_idle();
  EXPECT_EQ(std::pair(turns_at_handler, turns), std::pair(0, 50));
}

TEST(Workers, StarveNobodyInACrowdWherePlayersKeepWakingEachOther) {
  REQUIRE_FIBERS();
  const Interaction handover = pair(idle, idle).build();
  std::vector<int> runs(400);
  troupe::Runtime runtime{{.threads = 0}};
  for (std::size_t player = 0; player < runs.size(); ++player) {
    runtime.spawn("player", [&, player] {
      while (outcome_of(handover, player % 2 == 0 ? giver : taker, {.key = player / 2}) == "normal")
        ++runs[player];
    });
  }
  while (std::ranges::max(runs) < 100) runtime.poll(0s);
  EXPECT_GT(std::ranges::min(runs), 50);
}

}  // namespace
