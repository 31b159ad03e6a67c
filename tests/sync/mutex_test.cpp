#include <set>

#include "support/journal.hpp"
#include "support/timing.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

TEST(Mutex, ExcludesPlayersThatYieldWhileHoldingIt) {
  everywhere([] {
    troupe::Mutex mutex;
    int count = 0;
    const auto add = [&] {
      for (int i = 0; i < 100; ++i) {
        const std::lock_guard lock{mutex};
        const int before = count;
        troupe::yield();
        count = before + 1;
      }
    };
    together({add, add, add, add});
    EXPECT_EQ(count, 400);
  });
}

TEST(Mutex, IsLockableSoScopedLockTakesTwoInAnyOrder) {
  everywhere([] {
    troupe::Mutex first;
    troupe::Mutex second;
    int count = 0;
    const auto add = [&](troupe::Mutex& one, troupe::Mutex& other) {
      return [&] {
        for (int i = 0; i < 20; ++i) {
          const std::scoped_lock lock{one, other};
          ++count;
        }
      };
    };
    together({add(first, second), add(second, first)});
    EXPECT_EQ(count, 40);
  });
}

TEST(Mutex, ServesWaitersInOrderOfArrival) {
  simulated([] {
    troupe::Mutex mutex;
    Journal journal;
    const auto arrive = [&](int second) {
      return [&, second] {
        troupe::sleep_for(second * 1s);
        const std::lock_guard lock{mutex};
        journal.add(std::to_string(second));
        troupe::sleep_for(10s);
      };
    };
    together({arrive(3), arrive(0), arrive(2), arrive(1)});
    EXPECT_THAT(journal.entries(), testing::ElementsAre("0", "1", "2", "3"));
  });
}

TEST(Mutex, LockingIsNotACheckpoint) {
  simulated([] {
    troupe::Mutex mutex;
    together({[&] {
                const std::lock_guard lock{mutex};
                troupe::sleep_for(2s);
              },
              [&] {
                troupe::sleep_for(1s);
                troupe::this_player().alert();
                EXPECT_FALSE(mutex.try_lock());
                const std::lock_guard lock{mutex};
                EXPECT_EQ(elapsed(), 2s);
                EXPECT_TRUE(troupe::test_alert());
              }});
  });
}

TEST(Mutex, MisuseThrowsInsteadOfHanging) {
  everywhere([] {
    troupe::Mutex mutex;
    const std::lock_guard lock{mutex};
    EXPECT_THAT(message_from<troupe::UsageError>([&] { mutex.lock(); }),
                HasSubstr("already holds"));
    together({[&] {
      EXPECT_THAT(message_from<troupe::UsageError>([&] { mutex.unlock(); }),
                  HasSubstr("does not hold"));
    }});
  });
}

TEST(Mutex, ATimedLockGivesUpAtItsDeadlineAndLeavesTheQueue) {
  simulated([] {
    troupe::Mutex mutex;
    const auto hold = [&] {
      const std::lock_guard guard{mutex};
      troupe::sleep_for(5s);
    };
    together(
        {hold, lasting(1s, 3s, [&] { EXPECT_FALSE(mutex.try_lock_for(2s)); }), lasting(2s, 5s, [&] {
           const std::unique_lock lock{mutex, 1h};
           EXPECT_TRUE(lock.owns_lock());
         })});
    EXPECT_TRUE(mutex.try_lock_until(troupe::now()));
    mutex.unlock();
  });
}

TEST(Mutex, ATimedLockThatRacesWithAnUnlockEitherHasItOrLeavesItFree) {
  REQUIRE_FIBERS();
  std::set<bool> results;
  simulated([&] {
    troupe::Mutex mutex;
    const auto hold = [&] {
      const std::lock_guard guard{mutex};
      troupe::sleep_for(5s);
    };
    together(
        {hold, lasting(1s, 5s, [&] { results.insert(std::unique_lock{mutex, 4s}.owns_lock()); })});
    EXPECT_TRUE(std::unique_lock(mutex, std::try_to_lock).owns_lock());
  });
  EXPECT_EQ(results.size(), 2);
}

}  // namespace
