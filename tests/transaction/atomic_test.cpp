#include <memory>

#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using troupe::Atomic;
using troupe::atomically;

void undone(const Program& work) {
  EXPECT_THROW(atomically([&] {
                 work();
                 throw Undo{};
               }),
               Undo);
}

TEST(Atomic, GetsSetsReadsAndUpdates) {
  Atomic<std::string> text{"a"};
  text.set("b");
  EXPECT_EQ(text.update([](std::string& value) { return (value += "c").size(); }), 2U);
  EXPECT_EQ(text.read([](const std::string& value) { return value.front(); }), 'b');
  EXPECT_EQ(atomically([&] { return text.get(); }), "bc");
  EXPECT_EQ(Atomic<int>{}.get(), 0);
}

TEST(Atomic, AnAccessOutsideATransactionIsOneOfItsOwn) {
  Atomic<int> count{1};
  EXPECT_THROW(count.update([](int& n) {
    n = 99;
    throw Undo{};
  }),
               Undo);
  EXPECT_EQ(count.get(), 1);
}

TEST(Atomic, AChildsAbortRestoresWhatItFoundAndAParentsUndoesItsCommittedChildren) {
  Atomic<int> count{0};
  undone([&] {
    count.set(1);
    atomically([&] { count.set(2); });
    undone([&] {
      atomically([&] { count.set(3); });
      count.set(4);
    });
    EXPECT_EQ(count.get(), 2);
  });
  EXPECT_EQ(count.get(), 0);
}

TEST(Atomic, ATransactionInAnUnwindingDestructorCommits) {
  Atomic<int> count{0};
  EXPECT_THROW(
      {
        const OnExit record{[&] { atomically([&] { count.set(1); }); }};
        throw Undo{};
      },
      Undo);
  EXPECT_EQ(count.get(), 1);
}

TEST(Atomic, OutsidersSeeAllOfACommitOrNone) {
  everywhere([] {
    Atomic<int> left{0};
    Atomic<int> right{0};
    const auto write = [&] {
      for (int i = 0; i < 50; ++i) {
        atomically([&] {
          left.update([](int& n) { ++n; });
          troupe::yield();
          right.update([](int& n) { ++n; });
        });
      }
    };
    together({write, write, [&] {
                for (int i = 0; i < 50; ++i) {
                  atomically([&] {
                    const int seen = left.get();
                    EXPECT_EQ(right.get(), seen);
                  });
                }
              }});
    EXPECT_EQ(right.get(), 100);
  });
}

// Yields in everything that it does. `Safe` makes its swap one that cannot throw.
template <bool Safe>
struct Restless {
  explicit Restless(int initial) : value{initial} {}
  Restless(const Restless& other) : value{other.value} { fidget(); }
  Restless(Restless&& other) noexcept(Safe) : value{other.value} { fidget(); }
  Restless& operator=(const Restless&) = delete;
  Restless& operator=(Restless&& other) noexcept(Safe) {
    fidget();
    value = other.value;
    return *this;
  }
  ~Restless() { fidget(); }

  static void fidget() { troupe::yield(); }
  int value;
};

template <class Value>
void share_restless_value() {
  everywhere([] {
    Atomic<Value> shared{Value{0}};
    const auto work = [&] {
      for (int i = 0; i < 10; ++i) {
        shared.update([](Value& own) { ++own.value; });
        undone([&] { atomically([&] { shared.set(Value{-1}); }); });
        EXPECT_GT(shared.get().value, i);
      }
    };
    together({work, work, work});
    EXPECT_EQ(shared.get().value, 30);
  });
}

TEST(Atomic, AValueWhoseCopyMoveAndDestructorYieldHangsNothing) {
  share_restless_value<Restless<true>>();
  share_restless_value<Restless<false>>();
}

struct Uncopyable {
  Uncopyable() = default;
  Uncopyable(const Uncopyable& /*other*/) { throw Undo{}; }
  Uncopyable(Uncopyable&&) noexcept = default;
  Uncopyable& operator=(const Uncopyable&) = delete;
  Uncopyable& operator=(Uncopyable&&) noexcept = default;
  ~Uncopyable() = default;
  int value = 1;
};

TEST(Atomic, ACopyThatThrowsChangesNothingAndLeavesNothingLocked) {
  everywhere([] {
    Atomic<Uncopyable> shared;
    EXPECT_THROW(shared.update([](Uncopyable& own) { own.value = 2; }), Undo);
    together({[&] { EXPECT_EQ(shared.read(&Uncopyable::value), 1); }});
  });
}

TEST(Atomic, MayBeDestroyedBeforeTheTransactionThatUsedItEnds) {
  Atomic<std::shared_ptr<Atomic<int>>> owner{std::make_shared<Atomic<int>>(1)};
  undone([&] {
    Atomic<std::string> local;
    local.set(std::string(100, 'x'));
    atomically([&] { local.set("y"); });
    owner.set(std::make_shared<Atomic<int>>(2));
    owner.get()->set(3);
  });
  EXPECT_EQ(owner.get()->get(), 1);
  atomically([&] {
    owner.get()->set(4);
    owner.set(nullptr);
  });
  EXPECT_EQ(owner.get(), nullptr);
}

TEST(Atomic, DestructionWaitsForAnotherPlayersTransaction) {
  simulated([] {
    auto doomed = std::make_unique<Atomic<std::string>>("x");
    together({[&] {
                undone([&] {
                  doomed->set("y");
                  troupe::sleep_for(2s);
                });
              },
              [&] {
                troupe::sleep_for(1s);
                doomed.reset();
                EXPECT_EQ(elapsed(), 2s);
              }});
  });
}

TEST(Atomic, UsingAnObjectInsideItsOwnUpdateThrowsInsteadOfHanging) {
  Atomic<int> count{1, "count"};
  EXPECT_THAT(
      message_from<troupe::UsageError>([&] { count.update([&](int& n) { n += count.get(); }); }),
      HasSubstr("uses \"count\" inside its own read or update"));
  EXPECT_EQ(count.read([&](int n) { return n + count.get(); }), 2);
}

void nest(Atomic<int>& count, int levels) {
  if (levels == 0) return;
  atomically([&] {
    count.update([](int& n) { ++n; });
    nest(count, levels - 1);
  });
}

TEST(Atomic, TransactionsNestUpToTheStatedLimit) {
  Atomic<int> count{0};
  nest(count, 1000);
  EXPECT_THAT(message_from<troupe::UsageError>([&] { nest(count, 1001); }),
              HasSubstr("1001 deep; the limit is 1000"));
  EXPECT_EQ(count.get(), 1000);
}

}  // namespace
