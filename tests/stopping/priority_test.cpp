#include "support/diary.hpp"

namespace {

using namespace support;
using testing::ElementsAre;

const troupe::Role<std::string> job{"job"};

TEST(Priority, TheHighestGoesFirstAndEqualsKeepTheirOrderEvenWhileAGuardIsFalse) {
  for (const auto partner_comes : {0s, 10s}) {
    simulated([=] {
      Journal served;
      troupe::Input<bool> ready{"ready"};
      const Interaction cap = troupe::define("cap")
                                  .guard([&](const Cast&) { return ready.get(); })
                                  .role(job, [&](Act&, std::string& name) { served.add(name); })
                                  .role(taker, idle)
                                  .build();
      const auto queue = [&](troupe::Duration time, const char* name, int priority) {
        return at(time, [&cap, name, priority] {
          std::string own = name;
          cap.play(job, own, {.priority = priority});
        });
      };
      const auto serve_all = [&] {
        for (int run = 0; run < 5; ++run) cap.play(taker);
      };
      together({queue(1s, "first", 0), queue(2s, "last", -1), queue(3s, "second", 0),
                queue(4s, "cleaning", 5), queue(5s, "rinsing", 5), at(partner_comes, serve_all),
                at(20s, [&] { ready.publish(true); })});
      EXPECT_THAT(served.entries(), ElementsAre("cleaning", "rinsing", "first", "second", "last"));
    });
  }
}

TEST(Priority, OvertakingAtAnyStepOfEntryLosesNobody) {
  for_every_schedule([] {
    const Atomic<int> parts{1};
    int runs = 0;
    const Interaction cap = troupe::define("cap")
                                .guard([&](const Cast&) { return parts.get() > 0; })
                                .role(giver, [&](Act&) { ++runs; })
                                .build();
    together({[&] { cap.play(giver); }, [&] { cap.play(giver, {.priority = 1}); }});
    insist(runs == 2, "each plays once");
  });
}

}  // namespace
