// pthread_cancel and pthread_exit in a role.

#include <pthread.h>

#include <thread>

#include "support/handover.hpp"

namespace {

using namespace support;

void cancel_this_thread() {
  pthread_cancel(pthread_self());
  pthread_testcancel();
}

// The giver's thread ends inside `depth` runs. Returns what happened, in order.
std::vector<std::string> end_thread_in_a_role(const Program& end_thread, int depth) {
  Journal journal;
  Atomic<int> position{0};
  const auto move = [&](Act& act) {
    act.on_undo([&] { journal.add("compensated"); });
    position.set(1);
    troupe::atomically(end_thread);
  };
  Interaction run = pair(move, stay).build();
  for (int level = 1; level < depth; ++level) run = around(run).build();
  std::jthread thread{[&] {
    const OnExit unwinding{[&] { journal.add("unwound"); }};
    outcome_of(run, giver);
    journal.add("returned");
  }};
  EXPECT_EQ(outcome_of(run, taker), "aborted on player_lost");
  thread.join();
  EXPECT_EQ(position.get(), 0);
  return journal.entries();
}

TEST(EndedThread, UndoesItsRunsAndThenUnwinds) {
  for (const int depth : {1, 2}) {
    EXPECT_THAT(end_thread_in_a_role(cancel_this_thread, depth),
                testing::ElementsAre("compensated", "unwound"));
    EXPECT_THAT(end_thread_in_a_role([] { pthread_exit(nullptr); }, depth),
                testing::ElementsAre("compensated", "unwound"));
  }
}

TEST(EndedThread, UndoesARunThatWasPlayedFromACatchBlock) {
  const Interaction run = pair([](Act&) { cancel_this_thread(); }, stay).build();
  const std::jthread thread{[&] {
    try {
      throw Jam{};
    } catch (const Jam&) {
      static const std::exception_ptr never_freed = std::current_exception();
      outcome_of(run, giver);
      ADD_FAILURE() << "the thread went on";
    }
  }};
  EXPECT_EQ(outcome_of(run, taker), "aborted on player_lost");
}

TEST(EndedThread, IsNotCancelledWhileItContendsForOneOfTroupesLocks) {
  Atomic<int> position{0};
  std::vector<std::jthread> readers(6);
  for (std::jthread& reader : readers) {
    reader = std::jthread([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) static_cast<void>(position.get());
    });
  }
  const auto read = [&](Act&) {
    pthread_cancel(pthread_self());
    for (int time = 0; time < 50'000; ++time) static_cast<void>(position.get());
    pthread_testcancel();
  };
  const Interaction run = pair(read, stay).build();
  const std::jthread thread{[&] { outcome_of(run, giver); }};
  EXPECT_EQ(outcome_of(run, taker), "aborted on player_lost");
}

void cancel_a_worker() {
  const Interaction run = pair([](Act&) { cancel_this_thread(); }, stay).build();
  play_both(run);
}

TEST(EndedThreadDeathTest, OfAFiberAbortsWithTheCause) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(cancel_a_worker(), "pthread_cancel or pthread_exit has ended the thread of a fiber");
}

}  // namespace
