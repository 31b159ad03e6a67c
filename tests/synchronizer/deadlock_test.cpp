#include "rules.hpp"
#include "support/captured_log.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using troupe::Deadlock;

sysl::Specification one_at_a_time() {
  sysl::Builder builder{"gate"};
  builder.exclude(builder.operation("pass"));
  return builder.build();
}

void pass(Ruled& gate, const Program& body) {
  gate.synchronizer.perform(gate.specification.operation("pass"), body);
}

void pass(Ruled& gate) {
  pass(gate, [] {});
}

// Returns how many lost a deadlock.
int count_victims(const std::vector<Program>& players) {
  int victims = 0;
  std::vector<Program> counting;
  counting.reserve(players.size());
  for (const Program& player : players) {
    counting.emplace_back([&] {
      try {
        player();
      } catch (const Deadlock& deadlock) {
        EXPECT_THAT(deadlock.what(), HasSubstr(R"(service of the operation "pass")"));
        ++victims;
      }
    });
  }
  together(counting);
  return victims;
}

Program a_second_later(const Program& work) {
  return [work] {
    sleep_for(1s);
    work();
  };
}

TEST(OperationCycle, BetweenTwoSynchronizersCostsOneRequest) {
  simulated([] {
    Ruled one{one_at_a_time()};
    Ruled other{one_at_a_time()};
    EXPECT_EQ(count_victims({[&] { pass(one, a_second_later([&] { pass(other); })); },
                             [&] { pass(other, a_second_later([&] { pass(one); })); }}),
              1);
  });
}

TEST(OperationCycle, IsFoundThroughASharedObjectOrAMutex) {
  simulated([] {
    Ruled gate{one_at_a_time()};
    Atomic<int> x{0};
    troupe::Mutex mutex;
    const Program pass_later = a_second_later([&] { pass(gate); });
    const auto write_then_pass = [&] {
      x.set(1);
      pass_later();
    };
    const auto lock_then_pass = [&] {
      const std::lock_guard guard{mutex};
      pass_later();
    };
    EXPECT_EQ(count_victims({[&] { troupe::atomically(write_then_pass); },
                             [&] { pass(gate, a_second_later([&] { x.set(2); })); }}),
              1);
    EXPECT_EQ(
        count_victims(
            {lock_then_pass,
             [&] { pass(gate, a_second_later([&] { const std::lock_guard guard{mutex}; })); }}),
        1);
  });
}

TEST(OperationCycle, OfAPlayerWithItselfThrowsInsidePerform) {
  everywhere([] {
    Ruled gate{one_at_a_time()};
    EXPECT_THROW(pass(gate, [&] { pass(gate); }), Deadlock);
    EXPECT_TRUE(gate.run("pass"));
  });
}

TEST(OperationCycle, IsOnlyWarnedOfIfAnotherPlayerCouldEndTheOperation) {
  REQUIRE_FIBERS();
  const CapturedLog log;
  troupe::testing::simulate({}, [] {
    Ruled gate{one_at_a_time()};
    troupe::Operation first = gate.synchronizer.request(gate.specification.operation("pass"));
    troupe::Runtime runtime;
    runtime.spawn("finisher", a_second_later([&] { first.complete(); }));
    pass(gate);
    EXPECT_EQ(elapsed(), 1s);
  });
  EXPECT_THAT(log.lines(), testing::ElementsAre(HasSubstr("an operation of its own player")));
}

TEST(OperationCycle, DoesNotIncludeAnOperationThatHasBeenHandedOn) {
  simulated([] {
    Ruled gate{one_at_a_time()};
    Atomic<int> x{0};
    const auto hand_on_then_write = [&] {
      ASSERT_TRUE(gate.start("pass"));
      sleep_for(2s);
      x.set(1);
    };
    const auto write_then_pass = [&] {
      x.set(2);
      pass(gate);
    };
    together({lasting(0s, 5s, hand_on_then_write), holding(1s, 5s, write_then_pass),
              lasting(5s, 5s, [&] { gate.active.front().complete(); })});
  });
}

TEST(OperationCycle, ThroughAnOperationThatIsKeptElsewhereIsLoggedAndNotBroken) {
  REQUIRE_FIBERS();
  const CapturedLog restores_the_sink;
  Journal lines;
  troupe::Semaphore logged{false};
  troupe::set_log_sink([&](troupe::LogLevel, std::string_view line) {
    lines.add(std::string{line});
    logged.release();
  });
  Ruled gate{one_at_a_time()};
  Atomic<int> x{0};
  troupe::Runtime runtime;
  troupe::Semaphore written{false};
  const troupe::Player keeper = runtime.spawn("keeper", [&] {
    ASSERT_TRUE(gate.start("pass"));
    written.acquire();
    x.set(1);
  });
  const troupe::Player writer = runtime.spawn("writer", [&] {
    troupe::atomically([&] {
      x.set(2);
      written.release();
      pass(gate);
    });
  });
  logged.acquire();
  runtime.wait_until_idle();
  gate.active.front().complete();
  writer.join();
  keeper.join();
  EXPECT_THAT(lines.entries(), testing::ElementsAre(HasSubstr("unless another player ends")));
}

}  // namespace
