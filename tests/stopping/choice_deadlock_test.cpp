// Cycles through a choice and a Mutex.

#include "stopping/choice.hpp"

namespace {

using namespace support;
using troupe::play_any;

// Of two roles, one of which locks the mutex after a second.
Interaction needing(troupe::Mutex& mutex, const std::string& name) {
  const auto lock_later = [&mutex](Act&) {
    troupe::sleep_for(1s);
    const std::lock_guard guard{mutex};
  };
  return troupe::define(name).role(giver, lock_later).role(taker, idle).build();
}

Program playing_both(const Interaction& interaction) {
  return [=] { together({[&] { interaction.play(giver); }, [&] { interaction.play(taker); }}); };
}

TEST(ChoiceDeadlock, AChooserWhoseMutexHoldsUpEveryOfferThrows) {
  for (const auto arrival : {500ms, 1500ms}) {
    simulated([=] {
      troupe::Mutex zone;
      const Interaction fill = needing(zone, "fill");
      const Interaction cap = needing(zone, "cap");
      const auto choose = [&] {
        const std::lock_guard guard{zone};
        troupe::sleep_for(arrival);
        EXPECT_THROW(play_any({fill.offer(giver), cap.offer(giver)}), troupe::Deadlock);
      };
      together({playing_both(fill), playing_both(cap), choose});
    });
  }
}

TEST(ChoiceDeadlock, OneOfferThatMayYetStartIsAWayOut) {
  simulated([] {
    troupe::Mutex zone;
    const Interaction fill = needing(zone, "fill");
    const Interaction cap = meeting("cap");
    const auto choose = [&] {
      const std::lock_guard guard{zone};
      troupe::sleep_for(500ms);
      EXPECT_EQ(play_any({fill.offer(giver), cap.offer(giver)}).index, 1U);
    };
    together({playing_both(fill), choose, at(1min, [&] { cap.play(taker); })});
  });
}

TEST(ChoiceDeadlock, APlayerThatKeepsItsChoosingPartnerInAnotherGuardThrows) {
  const troupe::Role<> third{"third"};
  for (const auto last_arrival : {0s, 3s}) {
    simulated([&] {
      troupe::Mutex zone;
      const Interaction sweep = solo_when("sweep", [&] {
        const std::lock_guard guard{zone};
        return true;
      });
      const Interaction cap =
          troupe::define("cap").role(giver, idle).role(taker, idle).role(third, idle).build();
      const auto enter_with_mutex = [&] {
        const std::lock_guard guard{zone};
        troupe::sleep_for(2s);
        EXPECT_THROW(cap.play(taker), troupe::Deadlock);
      };
      const auto choose = [&] {
        EXPECT_EQ(play_any({sweep.offer(giver), cap.offer(giver)}).index, 0U);
      };
      const auto complete_cast = [&] {
        EXPECT_THROW(cap.play(third, {.entry_deadline = 1min}), troupe::Rejected);
      };
      together({enter_with_mutex, at(1s, choose), at(last_arrival, complete_cast)});
    });
  }
}

TEST(ChoiceDeadlock, APlayerThatKeepsTheGuardOfItsPartnersEarlierOfferWaitingThrows) {
  simulated([] {
    troupe::Mutex zone;
    const auto is_clear = [&](const Cast&) {
      const std::lock_guard guard{zone};
      return false;
    };
    const Interaction sweep = troupe::define("sweep")
                                  .guard(is_clear)
                                  .poll_guard_every(1h)
                                  .role(taker, idle)
                                  .role(giver, idle)
                                  .build();
    const Interaction cap = meeting("cap");
    const auto enter_with_mutex = [&] {
      const std::lock_guard guard{zone};
      troupe::sleep_for(5s);
      EXPECT_THROW(cap.play(taker), troupe::Deadlock);
    };
    const auto choose = [&] {
      EXPECT_EQ(play_any({sweep.offer(giver), cap.offer(giver)}).index, 1U);
    };
    const auto try_to_sweep = [&] {
      EXPECT_THROW(sweep.play(taker, {.entry_deadline = 1min}), troupe::Rejected);
    };
    together(
        {enter_with_mutex, at(1s, choose), at(2s, try_to_sweep), at(9s, [&] { cap.play(taker); })});
  });
}

}  // namespace
