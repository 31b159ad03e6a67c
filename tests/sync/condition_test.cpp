#include <set>

#include "support/worlds.hpp"

namespace {

using namespace support;

struct Monitor {
  troupe::Mutex mutex;
  troupe::Condition condition;
};

TEST(Condition, LosesNoNotificationBetweenUnlockingAndWaiting) {
  everywhere([] {
    Monitor monitor;
    int turn = 0;
    const auto take_turns = [&](int parity) {
      return [&, parity] {
        for (int i = 0; i < 100; ++i) {
          std::unique_lock lock{monitor.mutex};
          monitor.condition.wait(lock, [&] { return turn % 2 == parity; });
          ++turn;
          lock.unlock();
          monitor.condition.notify_one();
        }
      };
    };
    together({take_turns(0), take_turns(1)});
    EXPECT_EQ(turn, 200);
  });
}

TEST(Condition, NotifyOneWakesOneAndNotifyAllTheRest) {
  simulated([] {
    Monitor monitor;
    int woken = 0;
    const auto wait = [&] {
      std::unique_lock lock{monitor.mutex};
      monitor.condition.wait(lock);
      ++woken;
    };
    together({wait, wait, wait, [&] {
                troupe::sleep_for(1s);
                monitor.condition.notify_one();
                troupe::sleep_for(1s);
                EXPECT_EQ(woken, 1);
                monitor.condition.notify_all();
              }});
    EXPECT_EQ(woken, 3);
  });
}

TEST(Condition, AnAlertedWaiterThrowsOnlyOnceItHoldsTheMutexAgain) {
  simulated([] {
    Monitor monitor;
    troupe::Runtime runtime;
    const auto waiter = runtime.spawn("waiter", [&] {
      std::unique_lock lock{monitor.mutex};
      EXPECT_THROW(monitor.condition.wait(lock), troupe::Alerted);
      EXPECT_EQ(elapsed(), 5s);
      EXPECT_NO_THROW(lock.unlock());
      EXPECT_FALSE(troupe::test_alert());
    });
    troupe::sleep_for(1s);
    {
      const std::lock_guard lock{monitor.mutex};
      waiter.alert();
      troupe::sleep_for(4s);
    }
    waiter.join();
  });
}

// The first waiter's deadline, an alert for it, and one notification all come at once.
TEST(Condition, ARacingDeadlineAlertAndNotificationResumeAWaiterOnceAndLoseNothing) {
  std::set<std::string> endings;
  simulated(
      [&] {
        Monitor monitor;
        troupe::Runtime runtime;
        std::string first;
        bool second_notified = false;
        bool alert_left = false;
        const auto racer = runtime.spawn("first", [&] {
          std::unique_lock lock{monitor.mutex};
          try {
            first = monitor.condition.wait_for(lock, 2s) ? "notified" : "timed out";
          } catch (const troupe::Alerted&) {
            first = "alerted";
          }
          lock.unlock();
          const troupe::Shield shield;
          troupe::sleep_for(1s);
          EXPECT_EQ(elapsed(), 3s);
          alert_left = troupe::test_alert();
        });
        together({[&] {
                    troupe::sleep_for(1s);
                    std::unique_lock lock{monitor.mutex};
                    second_notified = monitor.condition.wait_for(lock, 1h);
                  },
                  [&] {
                    troupe::sleep_for(2s);
                    racer.alert();
                  },
                  [&] {
                    troupe::sleep_for(2s);
                    monitor.condition.notify_one();
                  }});
        racer.join();
        EXPECT_NE(first == "notified", second_notified);
        EXPECT_NE(first == "alerted", alert_left);
        endings.insert(first);
      },
      300);
  if (has_fibers) {
    EXPECT_THAT(endings, testing::ElementsAre("alerted", "notified", "timed out"));
  }
}

TEST(Condition, AShieldedWaitIgnoresAnAlert) {
  simulated([] {
    Monitor monitor;
    troupe::this_player().alert();
    std::unique_lock lock{monitor.mutex};
    const troupe::Shield shield;
    EXPECT_FALSE(monitor.condition.wait_for(lock, 3s, [] { return false; }));
    EXPECT_EQ(elapsed(), 3s);
    EXPECT_TRUE(troupe::test_alert());
  });
}

TEST(Condition, WaitingWithoutTheMutexThrows) {
  Monitor monitor;
  std::unique_lock lock{monitor.mutex, std::defer_lock};
  EXPECT_THROW(monitor.condition.wait(lock), troupe::UsageError);
  std::unique_lock pretence{monitor.mutex, std::adopt_lock};
  EXPECT_THROW(monitor.condition.wait(pretence), troupe::UsageError);
  pretence.release();
}

// The sanitizers report a waiter that touches it afterwards.
TEST(Condition, MayBeDestroyedOnceNotifiedThoughAWaiterIsTimingOut) {
  everywhere(
      [] {
        troupe::Mutex mutex;
        std::unique_ptr<troupe::Condition> condition;
        int destroyed = 0;
        bool done = false;
        const auto wait = [&] {
          for (int round = 0; round < 200; ++round) {
            std::unique_lock lock{mutex};
            if (!condition) condition = std::make_unique<troupe::Condition>();
            static_cast<void>(condition->wait_for(lock, 0ns));
          }
          const std::lock_guard guard{mutex};
          done = true;
        };
        const auto destroy = [&] {
          for (bool last = false; !last; troupe::yield()) {
            const std::lock_guard guard{mutex};
            last = done;
            if (!condition) continue;
            condition->notify_all();
            condition.reset();
            ++destroyed;
          }
        };
        together({wait, destroy});
        EXPECT_GT(destroyed, 0);
      },
      10);
}

}  // namespace
