#include <future>
#include <thread>

#include "support/handover.hpp"

namespace {

using namespace support;

bool is_forked_child = false;

// Only the clock thread can end this run.
void time_out_while_blocked() {
  const auto block = [](Act& act) {
    std::promise<void> stopped;
    const std::stop_callback callback{act.stop_token(), [&] { stopped.set_value(); }};
    stopped.get_future().wait();
  };
  const Interaction run = troupe::define("blocked").role(giver, block).deadline(1ms).build();
  troupe::Runtime{}.spawn("player", [&] { outcome_of(run, giver); }).join();
}

[[noreturn]] void work_and_exit() {
  is_forked_child = true;
  time_out_while_blocked();
  troupe::log(troupe::LogLevel::error, "from the child");
  std::exit(troupe::flush_log(1min) ? 0 : 1);  // NOLINT(concurrency-mt-unsafe)
}

TEST(ForkDeathTest, AChildHasItsOwnLogAndDeadlines) {
  REQUIRE_FIBERS();
  troupe::log(troupe::LogLevel::warning, "from the parent");
  time_out_while_blocked();
  ASSERT_TRUE(troupe::flush_log(1min));
  GTEST_FLAG_SET(death_test_style, "fast");  // A plain fork.
  EXPECT_EXIT(work_and_exit(), testing::ExitedWithCode(0), "from the child");
}

// Its threads get the stacks of the parent's.
[[noreturn]] void contend_and_exit() {
  troupe::Mutex mutex;
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      for (int time = 0; time < 200; ++time) {
        const std::lock_guard guard{mutex};
        troupe::yield();
      }
    });
  }
  threads.clear();
  std::_Exit(0);
}

TEST(ForkDeathTest, AChildKnowsNothingOfTheWaitsOfItsParentsThreads) {
  REQUIRE_FIBERS();
  troupe::Mutex mutex;
  std::unique_lock held{mutex};
  troupe::Runtime runtime{{.threads = 3}};
  for (int waiter = 0; waiter < 3; ++waiter)
    runtime.spawn("waiter", [&] { const std::lock_guard guard{mutex}; });
  runtime.wait_until_idle();
  // This one is in and out of the wait graph all the time. Once it has started it allocates
  // nothing, because a child would wait for ever for a lock that AddressSanitizer's allocator held
  // in the fork.
  troupe::Semaphore started{false};
  std::jthread contender{[&](const std::stop_token& stop) {
    do {
      static_cast<void>(mutex.try_lock_for(1us));
      started.release();
    } while (!stop.stop_requested());
  }};
  started.acquire();
  GTEST_FLAG_SET(death_test_style, "fast");
  for (int child = 0; child < 20; ++child)
    EXPECT_EXIT(contend_and_exit(), testing::ExitedWithCode(0), "");
  contender.request_stop();
  contender.join();
  held.unlock();
}

}  // namespace

// LeakSanitizer asks this at exit. In a forked child, all that the parent's other threads own would
// look leaked.
// NOLINTNEXTLINE(readability-identifier-naming): the sanitizer's name.
extern "C" int __lsan_is_turned_off() { return is_forked_child ? 1 : 0; }
