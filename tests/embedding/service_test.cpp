#include <spdlog/sinks/ostream_sink.h>
#include <csignal>
#include <sstream>
#include <troupe/spdlog.hpp>

#include "support/captured_log.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using testing::Pair;

TEST(Period, KeepsToItsTicksAndReportsThoseThatItSkips) {
  const CapturedLog log;
  simulated(
      [] {
        troupe::Period period{10ms};
        std::vector<std::pair<std::uint64_t, std::chrono::nanoseconds>> ticks;
        for (const auto work : {3ms, 10ms, 25ms, 0ms}) {
          sleep_for(work);
          const std::uint64_t missed = period.wait();
          ticks.emplace_back(missed, elapsed());
        }
        EXPECT_THAT(ticks, testing::ElementsAre(Pair(0, 10ms), Pair(0, 20ms), Pair(2, 50ms),
                                                Pair(0, 60ms)));
        EXPECT_EQ(period.overruns(), 2U);
        troupe::this_player().alert();
        EXPECT_THROW(period.wait(), troupe::Alerted);
        period.wait();
        EXPECT_EQ(elapsed(), 70ms);
      },
      1);
  EXPECT_THROW(troupe::Period{0s}, troupe::UsageError);
  if (has_fibers) {
    EXPECT_THAT(log.lines(),
                testing::ElementsAre(testing::HasSubstr("overran its period of 10 ms by 15 ms")));
  }
}

TEST(BlockingPool, ReturnsOrThrowsWhatTheCallDoes) {
  everywhere(
      [] {
        troupe::BlockingPool pool;
        together({[&] { EXPECT_EQ(*pool.call([] { return std::make_unique<int>(7); }), 7); },
                  [&] { EXPECT_THROW(pool.call([] { throw Jam{}; }), Jam); }});
      },
      2);
  EXPECT_THROW(troupe::BlockingPool{0}, troupe::UsageError);
}

TEST(BlockingPool, ACallStallsNoWorker) {
  REQUIRE_FIBERS();
  troupe::BlockingPool pool;
  std::atomic<bool> released = false;
  troupe::Runtime runtime;
  const troupe::Player caller =
      runtime.spawn("caller", [&] { pool.call([&] { released.wait(false); }); });
  runtime.spawn("other", [&] { released = true, released.notify_one(); });
  caller.join();
  EXPECT_TRUE(released);
}

TEST(BlockingPool, AnInterruptionDropsACallThatWaitsAndStopsOneThatHasBegunWithoutLosingItsResult) {
  troupe::BlockingPool pool;
  troupe::Semaphore begun{false};
  troupe::Semaphore dropped{false};
  int result = 0;
  const auto driver = [&](const std::stop_token& token) {
    troupe::Semaphore stopped{false};
    const std::stop_callback callback{token, [&] { stopped.release(); }};
    begun.release(), stopped.acquire(), dropped.acquire();
    return 7;
  };
  const auto queue_behind = [&](Act&) {
    const OnExit tell{[&] { dropped.release(); }};
    {
      const troupe::Shield shield;
      begun.acquire();
    }
    pool.call([] { ADD_FAILURE() << "it should have been dropped"; });
  };
  const Interaction handover =
      pair([&](Act& act) { result = pool.call(driver), stay(act); }, queue_behind)
          .deadline(500ms)
          .build();
  const std::jthread other{[&] { outcome_of(handover, taker); }};
  EXPECT_EQ(outcome_of(handover, giver), "aborted on timeout");
  EXPECT_EQ(result, 7);
}

void signal_twice() {
  const troupe::ShutdownSignal shutdown;
  std::raise(SIGTERM);
  std::raise(SIGINT);
}

TEST(ShutdownSignal, NotesTheFirstAndLetsTheSecondEndTheProgram) {
  std::signal(SIGINT, SIG_IGN);
  {
    const troupe::ShutdownSignal shutdown;
    EXPECT_THROW(troupe::ShutdownSignal{}, troupe::UsageError);
    EXPECT_EQ(shutdown.caught(), 0);
    const std::jthread sender{[] { std::raise(SIGINT); }};
    EXPECT_EQ(shutdown.wait(), SIGINT);
  }
  EXPECT_EQ(std::signal(SIGINT, SIG_DFL), SIG_IGN);
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(signal_twice(), testing::KilledBySignal(SIGINT), "");
}

TEST(LogTo, GivesTheApplicationsLoggerTheLinesAtItsLevelAsPlainText) {
  std::ostringstream out;
  const CapturedLog restores;
  const auto logger = std::make_shared<spdlog::logger>(
      "plant", std::make_shared<spdlog::sinks::ostream_sink_mt>(out));
  logger->set_pattern("%n %l %v");
  troupe::log_to(logger);
  troupe::log(troupe::LogLevel::debug, "hidden");
  troupe::log(troupe::LogLevel::info, "{} %v");
  ASSERT_TRUE(troupe::flush_log(1min));
  EXPECT_THAT(out.str(), testing::MatchesRegex("plant info .*: \\{\\} %v\n"));
}

}  // namespace
