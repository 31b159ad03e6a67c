#include "support/timing.hpp"

namespace {

using namespace support;

class Magazine : public troupe::AtomicObject<std::vector<int>> {
 public:
  Magazine() : AtomicObject{{}, "magazine"} {}
  void load(int tool) {
    update([&](std::vector<int>& tools) { tools.push_back(tool); });
  }
  [[nodiscard]] std::size_t count() const { return read(std::ranges::size); }
};

TEST(AtomicObject, ADerivedTypeIsUndoneAtEachLevel) {
  Magazine magazine;
  undone([&] {
    magazine.load(1);
    undone([&] { magazine.load(2); });
    EXPECT_EQ(magazine.count(), 1);
  });
  EXPECT_EQ(magazine.count(), 0);
}

TEST(AtomicObject, AReadLockKeepsOutOnlyWriters) {
  simulated([] {
    Magazine magazine;
    together({holding(0s, 9s, [&] { magazine.read_lock(); }),
              lasting(1s, 1s, [&] { EXPECT_EQ(magazine.count(), 0); }),
              lasting(2s, 9s, [&] { magazine.load(1); })});
  });
}

TEST(AtomicObject, WriteLockingFirstAvoidsTheDeadlockOfTwoUpgraders) {
  everywhere([] {
    Magazine magazine;
    const auto load_next = [&] {
      troupe::atomically([&] {
        magazine.write_lock();
        magazine.load(static_cast<int>(magazine.count()));
      });
    };
    together({load_next, load_next, load_next});
    EXPECT_EQ(magazine.count(), 3);
  });
}

TEST(AtomicObject, LockingOutsideATransactionIsRefused) {
  Magazine magazine;
  EXPECT_THAT(message_from<troupe::UsageError>([&] { magazine.write_lock(); }),
              testing::HasSubstr("locks \"magazine\" outside a transaction"));
}

}  // namespace
