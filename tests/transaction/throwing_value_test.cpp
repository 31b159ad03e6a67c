// An operation that hands over a value of the application's loses nothing if a copy of it throws.

#include "support/handover.hpp"

namespace {

using namespace support;
using troupe::atomically;

struct CopyFailed {};

// It has no move, so that every transfer is a copy that may be the one to fail.
struct Fragile {
  static inline int copies_until_failure = -1;

  explicit Fragile(int its_number = 0) : number{its_number} {}
  Fragile(const Fragile& other) : number{other.number} {
    if (copies_until_failure-- == 0) throw CopyFailed{};
  }
  Fragile& operator=(const Fragile& other) = default;
  ~Fragile() = default;

  int number;
};

// Fails each copy that `operation` makes in turn, calling `expect_untouched` after each, and then
// lets it succeed.
void fail_each_copy(const Program& operation, const Program& expect_untouched) {
  for (int spared = 0;; ++spared) {
    try {
      const OnExit mend{[] { Fragile::copies_until_failure = -1; }};
      Fragile::copies_until_failure = spared;
      operation();
      EXPECT_GT(spared, 0) << "it made no copy";
      return;
    } catch (const CopyFailed&) {
      expect_untouched();
    }
  }
}

void alone_and_in_a_transaction(const Program& test) {
  test();
  atomically(test);
}

TEST(ThrowingCopy, LeavesTheItemInItsQueue) {
  alone_and_in_a_transaction([] {
    troupe::Queue<Fragile> queue;
    queue.push(Fragile{1});
    queue.push(Fragile{2});
    fail_each_copy([&] { EXPECT_EQ(queue.pop().number, 1); }, [&] { EXPECT_EQ(queue.size(), 2); });
    fail_each_copy([&] { EXPECT_TRUE(queue.try_pop()); }, [&] { EXPECT_EQ(queue.size(), 1); });
    EXPECT_TRUE(queue.empty());
  });
}

TEST(ThrowingCopy, LeavesAMapAsItWas) {
  alone_and_in_a_transaction([] {
    troupe::Map<int, Fragile> map;
    fail_each_copy([&] { map.put(1, Fragile{1}); }, [&] { EXPECT_FALSE(map.get(1)); });
    const auto number = [&] { return map.get(1).value_or(Fragile{}).number; };
    fail_each_copy([&] { map.update(1, [](auto& value) { value.emplace(2); }); },
                   [&] { EXPECT_EQ(number(), 1); });
    EXPECT_EQ(number(), 2);
  });
}

TEST(ThrowingCopy, OfAResultUndoesTheTransactionThatMadeIt) {
  alone_and_in_a_transaction([] {
    Atomic<int> stock{2};
    const Fragile part{7};
    const auto take = [&] {
      stock.update([](int& n) { --n; });
      return part;
    };
    fail_each_copy([&] { EXPECT_EQ(atomically(take).number, 7); },
                   [&] { EXPECT_EQ(stock.get(), 2); });
    EXPECT_EQ(stock.get(), 1);
  });
}

TEST(ThrowingCopy, OfAResultUndoesAnUpdateThatIsATransactionOfItsOwn) {
  Atomic<int> stock{1};
  const Fragile part{7};
  const auto take = [&](int& n) {
    --n;
    return part;
  };
  fail_each_copy([&] { EXPECT_EQ(stock.update(take).number, 7); },
                 [&] { EXPECT_EQ(stock.get(), 1); });
  EXPECT_EQ(stock.get(), 0);
}

TEST(ThrowingCopy, LeavesTheMessageInItsChannel) {
  const troupe::Channel<Fragile> parts{"parts"};
  const auto send_and_receive = [&](Act& act) {
    act.send(parts, Fragile{1});
    act.send(parts, Fragile{2});
    fail_each_copy([&] { EXPECT_EQ(act.receive(parts).number, 1); }, [] {});
    EXPECT_EQ(act.receive(parts).number, 2);
  };
  EXPECT_EQ(play_both(pair(send_and_receive, idle).build()), "normal");
}

// Counts itself in a shared object for as long as it lives.
class Lease {
 public:
  explicit Lease(Atomic<int>& out) : out_{out} {
    out_.update([](int& n) { ++n; });
  }
  ~Lease() {
    out_.update([](int& n) { --n; });
  }
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;

 private:
  Atomic<int>& out_;
};

TEST(DiscardedValue, WhatItsDestructorWritesDuringARollbackIsUndoneWithTheRun) {
  everywhere([] {
    for (const bool slot_first : {false, true}) {
      Atomic<int> out{0};
      Atomic<std::shared_ptr<Lease>> slot;
      const auto lease = [&](Act&) {
        if (slot_first) slot.write_lock();
        slot.set(std::make_shared<Lease>(out));
        throw Jam{};
      };
      const auto run = pair(lease, idle).on<Jam>(both("h", raise<Slip>).rollback_first());
      EXPECT_EQ(play_both(run.build()), "aborted on slip");
      EXPECT_EQ(out.get(), 0);
    }
  });
}

}  // namespace
