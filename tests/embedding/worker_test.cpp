#include <sched.h>

#include <boost/asio/post.hpp>
#include <filesystem>
#include <fstream>
#include <troupe/asio.hpp>

#include "support/captured_log.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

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

int processors_of_thread(const std::string& wanted) {
  for (const auto& task : std::filesystem::directory_iterator{"/proc/self/task"}) {
    std::string name;
    std::ifstream{task.path() / "comm"} >> name;
    cpu_set_t allowed;
    if (name == wanted &&
        sched_getaffinity(std::stoi(task.path().filename()), sizeof allowed, &allowed) == 0)
      return CPU_COUNT(&allowed);
  }
  return 0;
}

TEST(Workers, DoNotPassTheirProcessorOnToThreadsThatHelpThem) {
  REQUIRE_FIBERS();
  cpu_set_t allowed;
  ASSERT_EQ(sched_getaffinity(0, sizeof allowed, &allowed), 0);
  const CapturedLog log;
  const auto give = [&](Act& act) {
    static_cast<void>(act.stop_token());
    troupe::log(troupe::LogLevel::warning, "line");
    EXPECT_EQ(log.lines().size(), 1U);
    EXPECT_EQ(processors_of_thread("troupe-log"), CPU_COUNT(&allowed));
    EXPECT_EQ(processors_of_thread("troupe-clock"), CPU_COUNT(&allowed));
  };
  const Interaction alone = troupe::define("alone").role(giver, give).deadline(1h).build();
  troupe::Runtime{{.processors = {static_cast<std::size_t>(sched_getcpu())}}}
      .spawn("player", [&] { alone.play(giver); })
      .join();
}

void exit_on_a_fiber(std::size_t threads) {
  troupe::Runtime runtime{{.threads = threads}};
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the point.
  runtime.spawn("player", [] { std::exit(3); }).join();
}

TEST(Workers, SayThatAFiberCannotCallExitInsteadOfHanging) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(exit_on_a_fiber(1), "a fiber cannot call std::exit");
  EXPECT_DEATH(exit_on_a_fiber(0), "a fiber cannot call std::exit");
}

void on_a_worker(const std::function<void(boost::asio::io_context&)>& body) {
  troupe::Runtime{}.spawn("player", [&] { body(troupe::this_io_context()); }).join();
}

TEST(WorkerContext, AFiberThatIsAlwaysReadyDoesNotStarveItsHandlers) {
  REQUIRE_FIBERS();
  on_a_worker([](boost::asio::io_context& context) {
    for (int round = 0; round < 3; ++round) {
      bool handled = false;
      boost::asio::post(context, [&] { handled = true; });
      int turns = 0;
      while (!handled) {
        ++turns;
        std::this_thread::sleep_for(200us);  // As a computation would, it keeps the worker.
        troupe::yield();
      }
      EXPECT_EQ(turns, 1);
    }
  });
}

TEST(WorkerContext, AnEndlessChainOfHandlersDoesNotStarveItsFibers) {
  REQUIRE_FIBERS();
  on_a_worker([](boost::asio::io_context& context) {
    bool slept = false;
    troupe::Semaphore ended{false};
    const std::function<void()> link = [&] {
      slept ? ended.release() : boost::asio::post(context, link);
    };
    link();
    sleep_for(1ms);
    slept = true;
    EXPECT_TRUE(ended.try_acquire_for(1min));
  });
}

TEST(WorkerContext, SleepsAreNotRoundedUpToMillisecondsOnceItHasHadATimer) {
  REQUIRE_FIBERS();
  on_a_worker([](boost::asio::io_context& context) {
    boost::asio::steady_timer{context, 1ms}.async_wait(troupe::use_player);
    // One short sleep proves it, however busy the machine is.
    std::chrono::nanoseconds shortest = 1h;
    for (int tries = 0; tries < 10'000 && shortest >= 1ms; ++tries) {
      const troupe::TimePoint start = troupe::now();
      sleep_for(200us);
      shortest = std::min(shortest, troupe::now() - start);
    }
    EXPECT_LT(shortest, 1ms);
  });
}

TEST(WorkerContext, AHandlerThatWouldWaitThrowsAndThatIsLogged) {
  REQUIRE_FIBERS();
  const CapturedLog log;
  on_a_worker([](boost::asio::io_context& context) {
    troupe::Mutex mutex;
    const std::lock_guard held{mutex};
    boost::asio::post(context, [&] { const std::lock_guard wanted{mutex}; });
    boost::asio::post(context, troupe::use_player.on(context.get_executor()));
  });
  EXPECT_THAT(log.lines(), testing::ElementsAre(HasSubstr("must not wait")));
}

}  // namespace
