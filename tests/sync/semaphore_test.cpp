#include <optional>

#include "support/worlds.hpp"

namespace {

using namespace support;

TEST(Semaphore, StartsAvailableAndIsBinary) {
  troupe::Semaphore semaphore;
  semaphore.release();
  semaphore.release();
  EXPECT_TRUE(semaphore.try_acquire());
  EXPECT_FALSE(semaphore.try_acquire());
}

TEST(Semaphore, AWokenWaiterMayDestroyItAtOnce) {
  everywhere([] {
    auto semaphore = std::make_unique<troupe::Semaphore>(false);
    together({[&] {
                semaphore->acquire();
                semaphore.reset();
              },
              [same = semaphore.get()] { same->release(); }});
    EXPECT_EQ(semaphore, nullptr);
  });
}

TEST(Semaphore, AnAlertedWaiterTakesNothingAndAShieldedOneWaitsOn) {
  simulated([] {
    troupe::Semaphore semaphore{false};
    troupe::Runtime runtime;
    const auto alertable =
        runtime.spawn("a", [&] { EXPECT_THROW(semaphore.acquire(), troupe::Alerted); });
    const auto shielded = runtime.spawn("b", [&] {
      const troupe::Shield shield;
      semaphore.acquire();
      EXPECT_EQ(elapsed(), 2s);
      EXPECT_TRUE(troupe::test_alert());
    });
    troupe::sleep_for(1s);
    alertable.alert();
    shielded.alert();
    troupe::sleep_for(1s);
    semaphore.release();
    alertable.join();
    shielded.join();
  });
}

TEST(Semaphore, ADeadlineThatExpiresAsThePermitIsGrantedLeavesNothingHeld) {
  everywhere([] {
    for (int round = 0; round < 20; ++round) {
      troupe::Semaphore semaphore{false};
      bool acquired = false;
      const troupe::TimePoint moment = troupe::now() + 300us;
      together({[&] { acquired = semaphore.try_acquire_until(moment); },
                [&] {
                  troupe::sleep_until(moment);
                  semaphore.release();
                }});
      EXPECT_NE(acquired, semaphore.try_acquire());
    }
  });
}

TEST(Semaphore, EveryAlertAndPermitArrivesExactlyOnceUnderRacing) {
  everywhere([] {
    constexpr int rounds = 100;
    troupe::Semaphore permit{false};
    troupe::Semaphore go_alert{false};
    troupe::Semaphore go_release{false};
    std::optional<troupe::Player> target;
    int permits = 0;
    int alerts = 0;
    const auto on = [](troupe::Semaphore& go, const Program& action) {
      return [&go, action] {
        for (int i = 0; i < rounds; ++i) {
          go.acquire();
          action();
        }
      };
    };
    together({[&] {
                target = troupe::this_player();
                for (int round = 1; round <= rounds; ++round) {
                  go_alert.release();
                  go_release.release();
                  while (permits < round || alerts < round) {
                    try {
                      permits += permit.try_acquire_for(5us) ? 1 : 0;
                    } catch (const troupe::Alerted&) {
                      ++alerts;
                    }
                  }
                }
                EXPECT_FALSE(troupe::test_alert());
              },
              on(go_alert, [&] { target.value().alert(); }),
              on(go_release, [&] { permit.release(); })});
    EXPECT_EQ(permits, rounds);
    EXPECT_EQ(alerts, rounds);
    EXPECT_FALSE(permit.try_acquire());
  });
}

}  // namespace
