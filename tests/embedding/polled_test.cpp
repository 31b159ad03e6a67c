#include <boost/asio/post.hpp>
#include <filesystem>
#include <troupe/asio.hpp>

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

TEST(Polled, YieldingOnItsThreadRunsThePlayers) {
  REQUIRE_FIBERS();
  bool ran = false;
  troupe::Runtime runtime{{.threads = 0}};
  runtime.spawn("player", [&] { ran = true; });
  troupe::yield();
  EXPECT_TRUE(ran);
}

TEST(Polled, ItsThreadIsStillWokenAfterALogSinkHasWaited) {
  REQUIRE_FIBERS();
  int lines = 0;
  troupe::set_log_sink([&](troupe::LogLevel, std::string_view) { sleep_for(1ms), ++lines; });
  troupe::Runtime runtime{{.threads = 0}};
  runtime.spawn("player", [] { troupe::log(troupe::LogLevel::error, "line"); }).join();
  troupe::set_log_sink({});
  EXPECT_EQ(lines, 1);
}

TEST(Polled, ItsThreadQueuesLogLinesAgainOnceItIsGone) {
  REQUIRE_FIBERS();
  static_cast<void>(troupe::Runtime{{.threads = 0}});
  std::thread::id writer = std::this_thread::get_id();
  troupe::set_log_sink(
      [&](troupe::LogLevel, std::string_view) { writer = std::this_thread::get_id(); });
  troupe::log(troupe::LogLevel::error, "line");
  EXPECT_TRUE(troupe::flush_log(1min));
  troupe::set_log_sink({});
  EXPECT_NE(writer, std::this_thread::get_id());
}

TEST(Polled, MayOutliveItsThreadWhosePlayersEndWithIt) {
  REQUIRE_FIBERS();
  std::unique_ptr<troupe::Runtime> runtime;
  bool ended = false;
  std::thread{[&] {
    runtime = std::make_unique<troupe::Runtime>(troupe::RuntimeOptions{.threads = 0});
    runtime->spawn("player", [&] {
      const OnExit note{[&] { sleep_for(1ms), ended = true; }};
      wait_to_be_interrupted();
    });
    runtime->poll();
  }}.join();
  EXPECT_TRUE(ended);
  EXPECT_FALSE(runtime->has_players());
  EXPECT_THROW(runtime->spawn("late", [] {}), troupe::UsageError);
}

[[noreturn]] void exit_with_waiting_players() {
  const auto undo = [] { std::fputs("motor off\n", stderr); };
  static const Interaction handover =
      pair([=](Act& act) { act.on_undo(undo), stay(act); }, stay).build();
  static troupe::Runtime runtime{{.threads = 0}};
  runtime.spawn("giver", [] { outcome_of(handover, giver); });
  runtime.spawn("taker", [] { outcome_of(handover, taker); });
  runtime.spawn("deaf", [] {
    const troupe::Shield shield;
    wait_to_be_interrupted();
  });
  runtime.wait_until_idle();
  std::exit(7);  // NOLINT(concurrency-mt-unsafe): there is one thread.
}

TEST(Polled, UndoesItsRunsWhenTheProgramExitsAndNamesThosePlayersThatDoNotEnd) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(exit_with_waiting_players(), testing::ExitedWithCode(7),
              "motor off.*\"deaf\" is abandoned");
}

TEST(AsioRuntime, CanBeDestroyedAsARuntime) {
  REQUIRE_FIBERS();
  boost::asio::io_context context;
  std::unique_ptr<troupe::Runtime> runtime = std::make_unique<troupe::AsioRuntime>(context);
  bool ran = false;
  runtime->spawn("player", [&] { ran = true; });
  runtime.reset();
  context.run();
  EXPECT_TRUE(ran);
}

TEST(AsioRuntime, KeepsItsContextRunningForAPlayerThatAnotherRuntimesPlayerSpawns) {
  REQUIRE_FIBERS();
  boost::asio::io_context context;
  bool finished = false;
  troupe::AsioRuntime first{context};
  troupe::AsioRuntime second{context};
  first.spawn("parent", [&] {
    sleep_for(5ms);
    second.spawn("child", [&] { sleep_for(5ms), finished = true; });
  });
  context.run();
  EXPECT_TRUE(finished);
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

}  // namespace
