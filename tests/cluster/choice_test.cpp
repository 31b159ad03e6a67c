// Choice, in one process and across nodes.

#include "cluster/conformance.hpp"
#include "support/ring.hpp"

namespace support::conformance {
namespace {

using troupe::play_any;

CONFORMANCE(AChooserPlaysTheOfferWhosePartnerComesWhetherItIsBoundOrNot) {
  const Sides clean = make(pair(idle, idle, "clean"));
  const Sides cap = make(pair(add_to(left), add_to(right), "cap"));
  const Interaction local = pair(idle, idle, "local").build();
  const std::vector offers{clean.giving.offer(giver), local.offer(giver), cap.giving.offer(giver)};
  together({[&] { EXPECT_EQ(play_any(offers).index, 2U); }, [&] { cap.taking.play(taker); }});
  together({[&] { EXPECT_EQ(play_any(offers).index, 1U); }, [&] { local.play(taker); }});
  EXPECT_EQ(left.get() + right.get(), 2);
  EXPECT_EQ(play_both(clean), "normal");
}

CONFORMANCE(AnOfferWithNoPartnerDelaysALaterOneOnlyUntilItIsEnrolled) {
  const Sides clean = make(pair(idle, idle, "clean"));
  const Interaction local = troupe::define("local").role(giver, idle).build();
  const troupe::TimePoint start = troupe::now();
  EXPECT_EQ(play_any({clean.giving.offer(giver), local.offer(giver)}).index, 1U);
  const bool is_simulated = start < troupe::TimePoint{1min};
  EXPECT_TRUE(!is_simulated || troupe::now() - start < 500ms);
}

CONFORMANCE(ChoosersThatDisagreePlayTheSameRunTimeAfterTime) {
  const Sides clean = make(pair(add_to(left), idle, "clean"));
  const Sides cap = make(pair(idle, add_to(right), "cap"));
  const auto keep_choosing = [](const std::vector<troupe::Offer>& offers) {
    return [offers] {
      for (int run = 0; run < 5; ++run) play_any(offers);
    };
  };
  together({keep_choosing({clean.giving.offer(giver), cap.giving.offer(giver)}),
            keep_choosing({cap.taking.offer(taker), clean.taking.offer(taker)})});
  EXPECT_EQ(left.get() + right.get(), 5);
}

CONFORMANCE(ChoosersInARingEachPlayOnce) {
  std::map<std::string, Sides> bound;
  const auto bind = [&](std::size_t player, const std::string& name) {
    if (!bound.contains(name)) bound.emplace(name, make(pair(idle, idle, name)));
    const auto& [first, second, third] = bound.at(name);
    return std::array{first, second, third}.at(player % 3);
  };
  Ring{5, bind}.play();
}

CONFORMANCE(AChoosersGuardThatWaitsForALockHoldsUpNoOtherOffer) {
  troupe::Semaphore played{false};
  const Sides moving = make(move_one().guard(source, is_positive));
  const Sides cap = make(pair(idle, idle, "cap"));
  const std::vector offers{moving.giving.offer(source, left), cap.giving.offer(giver)};
  const auto choose = [&] {
    EXPECT_EQ(play_any(offers).index, 1U);
    played.release();
    EXPECT_EQ(play_any(offers).index, 0U);
  };
  troupe::Semaphore locked{false};
  const auto keep_lock = [&] {
    troupe::atomically([&] {
      left.set(1);
      locked.release();
      played.acquire();
    });
  };
  const auto meet = [&] {
    locked.acquire();
    together({choose, [&] { moving.taking.play(sink, right); }, [&] { cap.taking.play(taker); }});
  };
  together({keep_lock, meet});
}

CONFORMANCE(ANestedChoiceStartsOrElseIsADeadlock) {
  const Sides clean = make(pair(idle, idle, "clean"));
  const Sides cap = make(pair(idle, idle, "cap"));
  const auto choose = [&](Act&) { play_any({clean.giving.offer(giver), cap.giving.offer(giver)}); };
  EXPECT_EQ(play_both(make(pair(choose, enter(cap.taking, taker), "joined"))), "normal");
  EXPECT_EQ(play_both(make(pair(choose, idle, "deserted"))), "aborted on deadlock");
}

}  // namespace
}  // namespace support::conformance
