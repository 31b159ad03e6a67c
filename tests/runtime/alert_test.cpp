#include <type_traits>

#include "support/worlds.hpp"

namespace {

using namespace support;

static_assert(!std::is_base_of_v<std::exception, troupe::Interrupted>);
static_assert(!std::is_base_of_v<std::exception, troupe::Alerted>);

void alert_self() { troupe::this_player().alert(); }

TEST(Alert, IsThrownOnceHoweverOftenItWasSent) {
  everywhere([] {
    alert_self();
    alert_self();
    EXPECT_THROW(troupe::checkpoint(), troupe::Alerted);
    EXPECT_NO_THROW(troupe::checkpoint());
  });
}

TEST(Alert, TestAlertReportsAndClearsIt) {
  everywhere([] {
    EXPECT_FALSE(troupe::test_alert());
    alert_self();
    EXPECT_TRUE(troupe::test_alert());
    EXPECT_FALSE(troupe::test_alert());
  });
}

TEST(Alert, EveryCheckpointChecksEvenWhenItWouldNotBlock) {
  everywhere([] {
    troupe::Atomic<int> object{0};
    troupe::Semaphore available;
    troupe::Mutex mutex;
    troupe::Condition condition;
    const troupe::Role<> only{"only"};
    const auto solo = troupe::define("solo").role(only, [](troupe::Act&) {}).build();
    std::unique_lock lock{mutex};
    for (const Program& checkpoint : std::vector<Program>{
             troupe::checkpoint, troupe::yield, [] { troupe::sleep_for(0s); },
             [] { troupe::sleep_until({}); }, [&] { static_cast<void>(object.get()); },
             [&] { object.set(1); }, [&] { object.update([](int& n) { ++n; }); },
             [&] { available.acquire(); }, [&] { condition.wait(lock, [] { return true; }); },
             [&] { solo.play(only); }}) {
      alert_self();
      EXPECT_THROW(checkpoint(), troupe::Alerted);
    }
    EXPECT_EQ(object.get(), 0);
    EXPECT_TRUE(available.try_acquire());
  });
}

TEST(Alert, WakesOnlyThePlayerItIsAimedAt) {
  simulated([] {
    troupe::Runtime runtime;
    const auto target = runtime.spawn("target", [] {
      EXPECT_THROW(troupe::sleep_for(1h), troupe::Alerted);
      EXPECT_EQ(elapsed(), 1s);
    });
    const auto bystander = runtime.spawn("bystander", [] { troupe::sleep_for(1h); });
    troupe::sleep_for(1s);
    target.alert();
    target.join();
    EXPECT_NO_THROW(bystander.join());
  });
}

TEST(Alert, WaitsForTheOutermostShieldToEnd) {
  everywhere([] {
    {
      const troupe::Shield outer;
      {
        const troupe::Shield inner;
        alert_self();
        EXPECT_NO_THROW(troupe::sleep_for(1us));
      }
      EXPECT_NO_THROW(troupe::checkpoint());
    }
    EXPECT_THROW(troupe::checkpoint(), troupe::Alerted);
  });
}

TEST(Alert, WaitsWhileThePlayerIsUnwinding) {
  everywhere([] {
    EXPECT_THROW(
        {
          const OnExit clean_up{[] { troupe::sleep_for(1us); }};
          alert_self();
          throw std::runtime_error{"unwinding"};
        },
        std::runtime_error);
    EXPECT_THROW(troupe::checkpoint(), troupe::Alerted);
  });
}

}  // namespace
