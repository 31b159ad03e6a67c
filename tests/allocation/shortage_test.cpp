// Each allocation of a piece of work fails in turn: alone, and together with the next few.

#include <gmock/gmock.h>

#include <thread>
#include <troupe/troupe.hpp>

#include "allocations.hpp"

namespace {

using namespace std::chrono_literals;
using troupe::Act;
using troupe::Atomic;
using troupe::atomically;

// Calls its argument with memory failing, and returns whether that ended without an exception.
using Attempt = std::function<bool(const std::function<void()>&)>;

// Each trial has a thread of its own, so that nothing is left over from the last to be reused.
void fail_each_allocation(const std::function<void(const Attempt&)>& trial) {
  troupe::set_log_level(troupe::LogLevel::off);
  for (const long burst : {1, 2, 20}) {
    long spared = 0;
    for (bool failed = true; failed && !testing::Test::HasFailure(); ++spared) {
      const Attempt attempt = [&](const std::function<void()>& work) {
        Shortage shortage{spared, burst};  // NOLINT(misc-const-correctness): `new` changes it.
        bool returned = true;
        try {
          work();
        } catch (const std::exception&) {
          returned = false;
        }
        failed = shortage.has_struck();
        return returned;
      };
      std::jthread{[&] {
        SCOPED_TRACE(std::to_string(burst) + " failing after " + std::to_string(spared));
        trial(attempt);
      }};
    }
    EXPECT_GT(spared, 1) << "it allocated nothing";
  }
  troupe::set_log_level(troupe::LogLevel::warning);
}

struct Stock {
  void use() {
    label.set("a label that is too long to fit inside its string");
    counter.add(1);
    queue.push(1);
    map.put(1, 1);
  }
  void expect_used(bool used) const {
    EXPECT_EQ(label.get().empty(), !used);
    EXPECT_EQ(counter.value(), used ? 1 : 0);
    EXPECT_EQ(queue.size(), used ? 1 : 0);
    EXPECT_EQ(map.scan().size(), used ? 1 : 0);
  }

  Atomic<std::string> label;
  troupe::Counter counter;
  troupe::Queue<int> queue;
  troupe::Map<int, int> map;
};

struct Jam : std::runtime_error {
  using runtime_error::runtime_error;
};

const troupe::Role<> mover{"mover"};
const troupe::Role<> partner{"partner"};

void rest(Act& /*act*/) {}

TEST(OutOfMemory, ATransactionHappensWholeOrNotAtAll) {
  fail_each_allocation([](const Attempt& attempt) {
    Stock stock;
    stock.expect_used(attempt([&] { atomically([&] { atomically([&] { stock.use(); }); }); }));
  });
}

TEST(OutOfMemory, AnOperationThatThrowsLeavesItsTransactionAsItWas) {
  fail_each_allocation([](const Attempt& attempt) {
    troupe::Queue<std::string> queue;
    troupe::Map<int, int> map;
    troupe::Counter counter{1};
    queue.push("an item that is too long to fit inside its string");
    int done = 0;
    atomically([&] {
      attempt([&] {
        static_cast<void>(queue.pop());
        ++done;
        map.put(1, 1);
        ++done;
        counter.subtract(1);
        ++done;
      });
    });
    EXPECT_EQ(queue.empty(), done > 0);
    EXPECT_EQ(map.get(1).has_value(), done > 1);
    EXPECT_EQ(counter.value() == 0, done > 2);
  });
}

TEST(OutOfMemory, AWaitForAnObjectEndsInOrder) {
  const std::vector<std::function<void(Stock&)>> waits{
      [](Stock& stock) { static_cast<void>(stock.label.get()); },
      [](Stock& stock) { static_cast<void>(stock.counter.value()); },
      [](Stock& stock) { static_cast<void>(stock.queue.front()); },
      [](Stock& stock) { static_cast<void>(stock.map.scan()); }};
  for (const auto& wait : waits) {
    fail_each_allocation([&](const Attempt& attempt) {
      Stock stock;
      troupe::Semaphore go{false};
      troupe::Runtime runtime{{.threads = 0}};
      const troupe::Player holder = runtime.spawn("holder", [&] {
        atomically([&] {
          stock.use();
          go.acquire();
        });
      });
      runtime.wait_until_idle();
      go.release();  // It goes on when this thread next waits.
      attempt([&] { wait(stock); });
      holder.join();
      stock.expect_used(true);
    });
  }
}

// A run that moves an axis, uses the stock and then jams.
struct Move {
  [[nodiscard]] troupe::Definition definition() {
    return troupe::define("move")
        .exceptions(troupe::ExceptionTree{}.add<Jam>("jam"))
        .guard([this](const troupe::Cast&) { return stock.counter.value() == 0; })
        .deadline(1h)
        .role(mover, [this](Act& act) {
          act.on_undo([this] { moving = false; });
          moving = true;
          stock.use();
          throw jam;  // NOLINT(misc-throw-by-value-catch-by-reference): a copy needs no memory.
        });
  }
  void expect_committed(bool committed) const {
    EXPECT_EQ(moving, committed);
    stock.expect_used(committed);
  }

  Stock stock;
  bool moving = false;
  const Jam jam{"the axis is blocked, and this message is too long to fit inside its string"};
};

TEST(OutOfMemory, AFaultedRunIsUndoneWithItsCompensations) {
  fail_each_allocation([](const Attempt& attempt) {
    Move move;
    const troupe::Interaction interaction = move.definition().build();
    EXPECT_FALSE(attempt([&] { interaction.play(mover); }));
    move.expect_committed(false);
    EXPECT_THROW(interaction.play(mover), troupe::Aborted);
  });
}

TEST(OutOfMemory, ARecoveryThatRollsBackAndANestedRunAreUndoneToo) {
  fail_each_allocation([](const Attempt& attempt) {
    Move move;
    const troupe::Interaction inner = move.definition().build();
    const troupe::Interaction outer =
        troupe::define("outer")
            .role(mover, [&](Act&) { inner.play(mover); })
            .on<troupe::Universal>(
                troupe::handler("again").rollback_first().role(mover, rest).retry({1}))
            .build();
    EXPECT_FALSE(attempt([&] { outer.play(mover); }));
    move.expect_committed(false);
  });
}

TEST(OutOfMemory, BothRolesOfARecordedRunGetTheSameOutcome) {
  fail_each_allocation([](const Attempt& attempt) {
    Move move;
    const troupe::Observation recording{std::make_shared<troupe::FlightRecorder>()};
    const troupe::Observation measuring{std::make_shared<troupe::Metrics>()};
    const troupe::Channel<int> never{"never"};
    const troupe::Interaction interaction =
        move.definition()
            .role(partner, [&](Act& act) { act.receive(never); })
            .on<Jam>(troupe::handler("carry on").role(mover, rest).role(partner, rest))
            .build();
    bool partner_returned = false;
    troupe::Runtime runtime{{.threads = 0}};
    const troupe::Player other = runtime.spawn("partner", [&] {
      try {
        interaction.play(partner);
        partner_returned = true;
      } catch (const std::exception&) {
        partner_returned = false;
      }
    });
    runtime.wait_until_idle();
    const bool returned = attempt([&] { interaction.play(mover); });
    runtime.interrupt_all();  // In case the mover never entered.
    other.join();
    EXPECT_EQ(partner_returned, returned);
    move.expect_committed(returned);
  });
}

TEST(OutOfMemory, ADeadlockIsStillBroken) {
  fail_each_allocation([](const Attempt& attempt) {
    std::array<Atomic<int>, 2> objects;
    int commits = 0;
    const auto cross = [&](std::size_t first) {
      try {
        atomically([&] {
          objects.at(first).update([](int& n) { ++n; });
          troupe::yield();
          objects.at(1 - first).update([](int& n) { ++n; });
        });
        ++commits;
      } catch (const std::exception&) {
        return;
      }
    };
    troupe::Runtime runtime{{.threads = 0}};
    runtime.spawn("one", [&] { cross(0); });
    runtime.spawn("other", [&] { cross(1); });
    attempt([&] { runtime.wait_until_idle(); });
    runtime.wait_until_idle();
    EXPECT_FALSE(runtime.has_players());
    EXPECT_EQ(objects[0].get(), commits);
    EXPECT_EQ(objects[1].get(), commits);
  });
}

}  // namespace
