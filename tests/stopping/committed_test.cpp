#include <atomic>

#include "support/diary.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::Pair;

struct Totals {
  Atomic<std::string> batch{"first"};
  troupe::Counter bottles{10};
  troupe::Queue<int> waiting;
  troupe::Map<std::string, int> by_line;

  Totals() {
    waiting.push(1);
    by_line.put("a", 1);
  }
  void change() {
    batch.set("second");
    bottles.add(5);
    waiting.push(waiting.pop() + 1);
    waiting.push(3);
    by_line.erase("a");
    by_line.put("b", 2);
  }
  void expect_as_at_first() const {
    EXPECT_EQ(batch.committed(), "first");
    EXPECT_EQ(bottles.committed(), 10);
    EXPECT_THAT(waiting.committed(), ElementsAre(1));
    EXPECT_EQ(waiting.committed_size(), 1U);
    EXPECT_THAT(by_line.committed(), ElementsAre(Pair("a", 1)));
    EXPECT_EQ(by_line.committed("b"), std::nullopt);
  }
};

TEST(Committed, ShowsNothingOfARunUntilItCommitsAndNeverWaitsForIt) {
  simulated([] {
    Totals totals;
    const auto work = [&](Act&) {
      troupe::atomically([&] { totals.change(); });
      totals.expect_as_at_first();
      totals.batch.update([](std::string&) { troupe::sleep_for(1h); });
    };
    const Interaction fill = troupe::define("fill").role(giver, work).build();
    const auto display = [&] {
      totals.expect_as_at_first();
      EXPECT_EQ(elapsed(), 1s);
    };
    together({[&] { fill.play(giver); }, at(1s, display)});
    EXPECT_EQ(totals.batch.committed(), "second");
    EXPECT_EQ(totals.bottles.committed(), 15);
    EXPECT_THAT(totals.waiting.committed(), ElementsAre(2, 3));
    EXPECT_THAT(totals.by_line.committed(), ElementsAre(Pair("b", 2)));
    EXPECT_EQ(totals.by_line.committed("b"), 2);
  });
}

TEST(Committed, ShowsNothingOfWhatIsRolledBackOrUndone) {
  simulated([] {
    Totals totals;
    const auto change_and_jam = [&](Act&) {
      totals.expect_as_at_first();
      totals.change();
      totals.expect_as_at_first();
      throw Jam{};
    };
    const Interaction fill =
        troupe::define("fill")
            .role(giver, change_and_jam)
            .on<troupe::Universal>(
                troupe::handler("again").rollback_first().role(giver, change_and_jam))
            .build();
    EXPECT_THROW(fill.play(giver), troupe::Aborted);
    totals.expect_as_at_first();
  });
}

TEST(Committed, LeavesNoLockInTheCallersTransaction) {
  simulated([] {
    Totals totals;
    const auto display = [&] {
      troupe::atomically([&] {
        totals.expect_as_at_first();
        troupe::sleep_for(1h);
      });
    };
    const auto change = [&] {
      totals.change();
      EXPECT_EQ(elapsed(), 1s);
    };
    together({display, at(1s, change)});
  });
}

TEST(Committed, DoesNotWaitForAWriterThatIsHeldJustAsItGetsItsLock) {
  simulated([] {
    const troupe::HoldSwitch pause{"pause"};
    Atomic<int> level{0};
    const Interaction fill =
        troupe::define("fill").held_by(pause).role(giver, [&](Act&) { level.set(2); }).build();
    const auto operate = [&] {
      troupe::atomically([&] {
        level.set(1);
        troupe::sleep_for(2s);
        pause.hold();
      });
      troupe::sleep_for(1s);
      EXPECT_EQ(level.committed(), 1);
      pause.resume();
    };
    together({operate, at(1s, [&] { fill.play(giver); })});
  });
}

// Each value is a run of one letter. Those in capitals are never committed.
TEST(Committed, GivesOnlyWholeCommittedValuesInOrderBesideBusyWriters) {
  everywhere(
      [] {
        Atomic<std::string> text{std::string(40, 'a')};
        troupe::Map<int, int> pair;
        std::atomic<int> writing = 2;
        const auto advance = [&](bool is_undone) {
          text.update([&](std::string& value) {
            value.assign(value.size(), is_undone ? 'X' : static_cast<char>(value.front() + 1));
          });
          for (const int key : {0, 1}) pair.put(key, text.get().front());
          if (is_undone) throw Undo{};
        };
        const auto write = [&] {
          for (int round = 0; round < 12; ++round) {
            troupe::atomically([&] { troupe::atomically([&] { advance(false); }); });
            EXPECT_THROW(troupe::atomically([&] { advance(true); }), Undo);
          }
          --writing;
        };
        const auto display = [&] {
          for (char last = 'a'; writing > 0; troupe::yield()) {
            const std::string value = text.committed();
            ASSERT_EQ(value, std::string(40, value.front()));
            ASSERT_GE(value.front(), std::exchange(last, value.front()));
            const auto items = pair.committed();
            ASSERT_TRUE(items.empty() || items.at(0).second == items.at(1).second);
          }
        };
        together({write, write, display, display});
        EXPECT_EQ(text.committed(), std::string(40, 'y'));
      },
      10);
}

}  // namespace
