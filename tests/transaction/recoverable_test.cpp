#include "support/odometer.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

TEST(Recoverable, HasOnePinnerUntilTheOutermostUnpin) {
  everywhere([] {
    Odometer odometer;
    const auto refused = [&] {
      EXPECT_THAT(message_from<troupe::AlreadyClaimed>([&] { odometer.pin(); }),
                  HasSubstr("cannot pin \"odometer\": already claimed by player"));
      EXPECT_THROW(odometer.unpin(), troupe::UsageError);
    };
    odometer.pin();
    odometer.advance(2);
    together({refused});
    odometer.unpin();
    together({[&] { odometer.advance(3); }});
    EXPECT_EQ(odometer.reading(), 5);
  });
}

TEST(Recoverable, RefusesUseWithoutAPin) {
  Odometer odometer;
  EXPECT_THAT(message_from<troupe::UsageError>([&] { odometer.state() = 1; }),
              HasSubstr("uses \"odometer\" without having pinned it"));
  EXPECT_THROW(odometer.unpin(), troupe::UsageError);
}

TEST(Recoverable, IsUnpinnedButNotUndoneByAnException) {
  everywhere([] {
    Odometer odometer;
    undone([&] {
      const troupe::Pin pin{odometer};
      odometer.state() = 7;
      throw Undo{};
    });
    together({[&] { EXPECT_EQ(odometer.reading(), 7); }});
  });
}

TEST(Recoverable, RacingPinnersLoseNoChange) {
  everywhere([] {
    Odometer odometer;
    std::atomic<int> done{0};
    const auto drive = [&] {
      for (int i = 0; i < 20; ++i) {
        try {
          odometer.advance(1);
          ++done;
        } catch (const troupe::AlreadyClaimed&) {
          troupe::yield();
        }
      }
    };
    together({drive, drive, drive});
    EXPECT_EQ(odometer.reading(), done.load());
  });
}

}  // namespace
