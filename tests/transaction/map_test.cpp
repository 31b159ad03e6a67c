#include "support/handover.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::Pair;

using Shelf = troupe::Map<int, std::string>;

TEST(Map, TransactionsOnDifferentKeysRunSideBySide) {
  simulated([] {
    Shelf shelf;
    shelf.put(1, "old");
    together({holding(0s, 9s, [&] { shelf.put(1, "new"), shelf.put(2, "added"); }),
              lasting(1s, 1s, [&] { shelf.put(3, "other"); }),
              lasting(2s, 9s, [&] { EXPECT_EQ(shelf.get(1), "new"); }),
              lasting(2s, 9s, [&] { EXPECT_EQ(shelf.get(2), "added"); })});
  });
}

TEST(Map, AnAbsenceIsLockedToo) {
  simulated([] {
    Shelf shelf;
    together({holding(0s, 9s, [&] { EXPECT_EQ(shelf.get(1), std::nullopt); }),
              lasting(1s, 9s, [&] { shelf.put(1, "late"); })});
  });
}

TEST(Map, AScanKeepsWritersOutOfItsRangeAndNoOther) {
  simulated([] {
    Shelf shelf;
    for (const int key : {10, 15, 20}) shelf.put(key, "x");
    together(
        {holding(
             0s, 9s,
             [&] { EXPECT_THAT(shelf.scan(10, 20), ElementsAre(Pair(10, "x"), Pair(15, "x"))); }),
         lasting(1s, 9s, [&] { shelf.put(12, "phantom"); }),
         lasting(1s, 9s, [&] { shelf.erase(10); }),
         lasting(1s, 1s,
                 [&] { shelf.put(9, "below"), shelf.put(20, "above"), shelf.put(21, "above"); }),
         lasting(1s, 1s, [&] { EXPECT_EQ(shelf.get(15), "x"); })});
    EXPECT_THAT(shelf.scan(20, 10), ElementsAre());
  });
}

TEST(Map, UpdateIsIndivisibleBetweenRoles) {
  everywhere([] {
    Shelf shelf;
    const Body append = [&](Act&) {
      for (int i = 0; i < 5; ++i)
        shelf.update(1, [](auto& text) { text = text.value_or("") + "x"; });
    };
    EXPECT_EQ(play_both(pair(append, append).build()), "normal");
    EXPECT_EQ(shelf.get(1), std::string(10, 'x'));
  });
}

TEST(Map, AnUpdateThatThrowsChangesNothing) {
  Shelf shelf;
  shelf.put(1, "old");
  troupe::atomically([&] {
    const auto spoil = [](auto& text) {
      text.reset();
      throw Undo{};
    };
    EXPECT_THROW(shelf.update(1, spoil), Undo);
  });
  EXPECT_TRUE(shelf.erase(1));
  EXPECT_FALSE(shelf.erase(1));
}

TEST(Map, GuardsOnAnAbsentKeyAndOnAScanAreWokenByAnInsertion) {
  for (const bool scanning : {false, true}) {
    simulated([&] {
      Shelf shelf;
      const auto present = [&](const Cast&) {
        return scanning ? !shelf.scan(1, 2).empty() : shelf.get(1).has_value();
      };
      const Interaction take =
          pair([&](Act&) { EXPECT_EQ(elapsed(), 5s); }, idle).guard(present).build();
      const Interaction rival = pair(idle, idle, "rival").guard(present).build();
      EXPECT_EQ(play_both(take, {[&] { rival.play(giver); }, [&] { rival.play(taker); },
                                 lasting(3s, 3s, [&] { shelf.put(2, "other"); }),
                                 lasting(5s, 5s, [&] { shelf.put(1, "it"); })}),
                "normal");
    });
  }
}

TEST(Map, KeepsNothingOfKeysThatAreGone) {
  const auto key = std::make_shared<int>();
  troupe::Map<std::shared_ptr<int>, std::shared_ptr<int>> map;
  EXPECT_EQ(map.get(key), std::nullopt);
  undone([&] { map.put(key, key); });
  EXPECT_EQ(key.use_count(), 1);
  map.put(key, key);
  map.erase(key);
  EXPECT_EQ(key.use_count(), 1);
}

}  // namespace
