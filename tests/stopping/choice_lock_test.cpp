// Offers whose guards must wait for locks.

#include "stopping/choice.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using troupe::play_any;

TEST(Choice, GuardsThatWaitForLocksHoldUpNoOtherOffer) {
  simulated([] {
    Diary diary;
    Atomic<int> table{0, "table"};
    Atomic<int> press{0, "press"};
    const auto change_slowly = [](Atomic<int>& object, troupe::Duration time) {
      return [&object, time] {
        troupe::atomically([&] {
          object.set(1);
          troupe::sleep_for(time);
        });
      };
    };
    const Interaction from_table =
        solo_when("from table", [&] { return table.get() == 1; }, diary.noting("table"));
    const Interaction from_press =
        solo_when("from press", [&] { return press.get() == 1; }, diary.noting("press"));
    const auto serve = [&] {
      play_any({from_table.offer(giver), from_press.offer(giver)});
      play_any({from_table.offer(giver)});
    };
    together({change_slowly(table, 9s), change_slowly(press, 5s), at(1s, serve)});
    EXPECT_THAT(diary.entries(), ElementsAre("5s press", "9s table"));
  });
}

TEST(Choice, APartnersGuardThatWaitsForALockHoldsUpNoOtherOffer) {
  everywhere([] {
    Atomic<bool> ready{true};
    troupe::Semaphore locked{0};
    troupe::Semaphore played{0};
    const Interaction first = troupe::define("first")
                                  .guard([&](const Cast&) { return ready.get(); })
                                  .role(giver, idle)
                                  .role(taker, idle)
                                  .build();
    const Interaction second = meeting("second");
    const auto keep_lock = [&] {
      troupe::atomically([&] {
        ready.write_lock();
        locked.release();
        played.acquire();
      });
    };
    const auto choose = [&] {
      EXPECT_EQ(play_any({first.offer(giver), second.offer(giver)}).index, 1U);
      played.release();
      play_any({first.offer(giver), second.offer(giver)});
    };
    const auto meet = [&] {
      locked.acquire();
      together({choose, [&] { first.play(taker); }, [&] { second.play(taker); }});
    };
    together({keep_lock, meet});
  });
}

TEST(Choice, AGuardIsNotStarvedByWritersThatTakeTurns) {
  simulated([] {
    Atomic<int> count{0};
    troupe::Input<bool> served{"served"};
    const Interaction read = solo_when("read", [&] { return count.get() >= 0; });
    const Interaction unused = meeting("unused");
    const auto keep_writing = [&] {
      while (!served.get()) count.update([](int&) { troupe::sleep_for(1s); });
    };
    const auto choose = [&] {
      play_any({unused.offer(giver), read.offer(giver)});
      served.publish(true);
      EXPECT_LE(elapsed(), 3s);
    };
    together({keep_writing, keep_writing, at(500ms, choose)});
  });
}

TEST(Choice, AGuardThatWouldCloseACycleCostsNothingIfAnotherOfferCanStart) {
  simulated([] {
    Atomic<int> ours{0};
    Atomic<int> theirs{0};
    const Interaction blocked = solo_when("blocked", [&] { return theirs.get() == 1; });
    const Interaction free = solo_when("free", [] { return true; });
    const auto choose = [&](Act&) {
      ours.set(1);
      troupe::sleep_for(2s);
      EXPECT_EQ(play_any({blocked.offer(giver), free.offer(giver)}).index, 1U);
    };
    const Interaction outer = troupe::define("outer").role(giver, choose).build();
    const auto cross = [&] {
      troupe::atomically([&] {
        theirs.set(1);
        ours.set(2);
      });
    };
    together({[&] { outer.play(giver); }, at(1s, cross)});
    EXPECT_EQ(ours.get(), 2);
  });
}

TEST(Choice, ANestedGuardThatWaitsForAStuckPartnersLockIsADeadlockButNotForASlowOnes) {
  for (const bool is_stuck : {true, false}) {
    simulated([=] {
      const troupe::Channel<int> done{"done"};
      Atomic<int> level{0};
      const Interaction blocked = solo_when("blocked", [&] { return level.get() == 1; });
      const Interaction unused = meeting("unused");
      const auto keep_lock = [&](Act& act) {
        troupe::atomically([&] {
          level.set(1);
          is_stuck ? static_cast<void>(act.receive(done)) : troupe::sleep_for(2s);
        });
        act.receive(done);
      };
      const auto choose = [&](Act& act) {
        troupe::sleep_for(1s);
        play_any({blocked.offer(giver), unused.offer(giver)});
        act.send(done, 1);
      };
      const Interaction outer = troupe::define("outer")
                                    .role(giver, keep_lock)
                                    .role(taker, choose)
                                    .on<troupe::Deadlock>(troupe::handler("give up").others_idle())
                                    .build();
      together({[&] { EXPECT_EQ(outer.play(giver).recovered(), is_stuck); },
                [&] { outer.play(taker); }});
    });
  }
}

}  // namespace
