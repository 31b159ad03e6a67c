#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <fstream>
#include <optional>
#include <set>
#include <thread>

#include "support/captured_log.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(Runtime, JoinRethrowsWhatEndedThePlayer) {
  simulated([] {
    troupe::Runtime runtime;
    const auto player = runtime.spawn("p", [] { throw std::runtime_error{"broken"}; });
    EXPECT_EQ(message_from<std::runtime_error>([&] { player.join(); }), "broken");
    EXPECT_EQ(player.name(), "p");
  });
}

TEST(Runtime, LogsAnExceptionThatNobodyJoins) {
  REQUIRE_FIBERS();
  const CapturedLog log;
  troupe::Runtime{}.spawn("loner", [] { throw std::runtime_error{"broken"}; });
  EXPECT_THAT(
      log.lines(),
      ElementsAre(HasSubstr("\"loner\" ended with an exception that nobody joined: broken")));
}

TEST(Runtime, AcceptsAMoveOnlyBodyAndDestroysItBeforeJoinReturns) {
  simulated([] {
    troupe::Runtime runtime;
    bool destroyed = false;
    runtime.spawn("p", [owned = std::make_unique<OnExit>([&] { destroyed = true; })] {}).join();
    EXPECT_TRUE(destroyed);
  });
}

TEST(Runtime, AFiberStaysOnItsWorkerAndWorkersTakeTurns) {
  REQUIRE_FIBERS();
  std::array<std::set<pid_t>, 4> seen;
  std::vector<Program> programs;
  programs.reserve(seen.size());
  for (std::set<pid_t>& threads : seen) {
    programs.emplace_back([&threads] {
      for (int i = 0; i < 1000; ++i, troupe::yield()) threads.insert(gettid());
    });
  }
  together(programs);
  for (const std::set<pid_t>& threads : seen) EXPECT_EQ(threads.size(), 1U);
  EXPECT_NE(seen[0], seen[1]);
  EXPECT_EQ(seen[0], seen[2]);
}

char state_of_thread(pid_t thread) {
  std::ifstream file{"/proc/self/task/" + std::to_string(thread) + "/stat"};
  std::string line;
  std::getline(file, line);
  return line.at(line.rfind(')') + 2);
}

TEST(Runtime, AnIdleWorkerSleepsAndWakesForNewWork) {
  REQUIRE_FIBERS();
  troupe::Runtime runtime;
  pid_t worker = 0;
  runtime.spawn("waiting", [] { troupe::sleep_for(1h); });
  runtime.spawn("first", [&] { worker = gettid(); }).join();
  while (state_of_thread(worker) != 'S') std::this_thread::yield();  // Never, if it spins.
  pid_t later = 0;
  runtime.spawn("second", [&] { later = gettid(); }).join();
  EXPECT_EQ(later, worker);
}

TEST(Runtime, TwoWorkSideBySideAndAThirdAfterThem) {
  REQUIRE_FIBERS();
  int turns = 0;
  troupe::Semaphore ping;
  troupe::Semaphore pong{false};
  const auto rally = [&](troupe::Semaphore& mine, troupe::Semaphore& theirs) {
    return [&] {
      for (int i = 0; i < 500; ++i) {
        mine.acquire();
        ++turns;
        theirs.release();
      }
    };
  };
  {
    troupe::Runtime first;
    troupe::Runtime second{{.threads = 2}};
    first.spawn("ping", rally(ping, pong));
    second.spawn("pong", rally(pong, ping)).join();
  }
  troupe::Runtime third;
  third.spawn("ping", rally(ping, pong));
  rally(pong, ping)();
  EXPECT_EQ(turns, 2000);
}

TEST(Runtime, DestructionInterruptsAndJoinsItsPlayersAndTheirLateChildren) {
  REQUIRE_FIBERS();
  std::atomic<int> unwound = 0;
  {
    troupe::Runtime runtime{{.threads = 2}};
    const auto sleeper = [&] {
      const OnExit count{[&] { ++unwound; }};
      wait_to_be_interrupted();
    };
    runtime.spawn("parent", [&runtime, sleeper] {
      const OnExit spawn_late{[&] { runtime.spawn("child", sleeper); }};
      sleeper();
    });
  }
  EXPECT_EQ(unwound, 2);
}

void relay_until_idle() {
  troupe::Semaphore start{false};
  troupe::Semaphore passed{false};
  int finished = 0;
  troupe::Runtime runtime{{.threads = 2}};
  runtime.spawn("first", [&] {
    EXPECT_THROW(runtime.wait_until_idle(), troupe::UsageError);
    for (;; passed.release()) start.acquire();
  });
  runtime.spawn("second", [&] {
    for (;; ++finished) passed.acquire();
  });
  for (int round = 1; round <= 2000; ++round) {
    start.release();
    runtime.wait_until_idle();
    ASSERT_EQ(finished, round);
  }
}

TEST(Runtime, IsIdleOnlyOnceWorkPassedBetweenWorkersIsDone) {
  REQUIRE_FIBERS();
  simulated(relay_until_idle, 3);
  relay_until_idle();
}

TEST(Runtime, ReusesStacks) {
  REQUIRE_FIBERS();
  troupe::Runtime runtime;
  std::set<const void*> frames;
  for (int i = 0; i < 1000; ++i) {
    runtime.spawn("p", [&] { frames.insert(__builtin_frame_address(0)); }).join();
  }
  EXPECT_LE(frames.size(), 3U);
}

[[gnu::noinline]] int recurse(int depth) {
  std::array<volatile char, 512> frame{};
  return depth < 0 ? 0 : recurse(depth + 1) + frame.at(static_cast<std::size_t>(depth) % 512);
}

// Exits with 42 if the first fault is in mapped but inaccessible memory.
void overflow_a_fiber() {
  troupe::Runtime runtime;
  runtime
      .spawn("runaway",
             [] {
               static std::array<char, 1 << 16> signal_stack;
               const stack_t stack{signal_stack.data(), 0, signal_stack.size()};
               sigaltstack(&stack, nullptr);
               struct sigaction action{};
               action.sa_flags = SA_SIGINFO | SA_ONSTACK;
               action.sa_sigaction = [](int, siginfo_t* info, void*) {
                 _exit(info->si_code == SEGV_ACCERR ? 42 : 1);
               };
               sigaction(SIGSEGV, &action, nullptr);
               return recurse(0);
             })
      .join();
}

TEST(RuntimeDeathTest, RunawayRecursionStopsAtAGuardPage) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(overflow_a_fiber(), testing::ExitedWithCode(42), "");
}

void destroy_own_runtime() {
  std::optional<troupe::Runtime> runtime{std::in_place};
  runtime->spawn("p", [&] { runtime.reset(); });
  wait_to_be_interrupted();
}

TEST(RuntimeDeathTest, APlayerDestroyingItsOwnRuntimeIsToldSoInsteadOfHanging) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(destroy_own_runtime(), "destroyed its own Runtime");
}

TEST(Runtime, RefusesBadOptionsAndImpossibleJoins) {
  EXPECT_EQ(
      message_from<troupe::UsageError>([] { const troupe::Runtime runtime{{.threads = 1025}}; }),
      "Runtime: threads is 1025, but must be from 0 to 1024");
  EXPECT_THROW(troupe::Runtime({.stack_size = 100}), troupe::UsageError);
  EXPECT_THAT(message_from<troupe::UsageError>([] { troupe::this_player().join(); }),
              HasSubstr("cannot join itself"));
  std::optional<troupe::Player> thread;
  std::thread{[&] { thread = troupe::this_player(); }}.join();
  EXPECT_THAT(message_from<troupe::UsageError>([&] { thread.value().join(); }),
              HasSubstr("join its std::thread"));
}

}  // namespace
