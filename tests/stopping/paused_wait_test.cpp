// What a role waits for comes while it is held, and then it is stopped.

#include "support/diary.hpp"

namespace {

using namespace support;

// The role begins `wait` at 1 s, is held at 2 s and is stopped at 4 s. `other` must let it go at 3
// s.
void expect_wait_to_throw(const Program& wait, std::vector<Program> others) {
  const troupe::HoldSwitch pause{"pause"};
  const troupe::StopSwitch stop{"stop"};
  const auto wait_and_move = [&](Act&) {
    troupe::sleep_for(1s);
    wait();
    ADD_FAILURE() << "it has moved after the stop";
  };
  const Interaction fill =
      troupe::define("fill").held_by(pause).stopped_by(stop).role(giver, wait_and_move).build();
  others.insert(others.end(), {[&] { EXPECT_THROW(fill.play(giver), troupe::Aborted); },
                               at(2s, [&] { pause.hold(); }), at(4s, [&] { stop.trip(); })});
  together(others);
}

TEST(PausedWait, ForALockThrowsAndLeavesTheObjectFree) {
  simulated([] {
    Atomic<int> level{0};
    expect_wait_to_throw([&] { level.set(2); },
                         {[&] { level.update([](int&) { troupe::sleep_for(3s); }); }});
    EXPECT_EQ(level.get(), 0);
  });
}

TEST(PausedWait, ForAConditionThrowsAndUsesUpNoNotification) {
  simulated([] {
    troupe::Mutex mutex;
    troupe::Condition changed;
    const auto wait = [&] {
      std::unique_lock lock{mutex};
      changed.wait(lock);
    };
    expect_wait_to_throw(wait, {at(2s, wait), at(3s, [&] { changed.notify_one(); })});
  });
}

TEST(PausedWait, ForASynchronizerThrowsAndAbandonsTheOperation) {
  simulated([] {
    troupe::sysl::Builder rules{"zone"};
    const troupe::sysl::OperationClass<> visit = rules.operation("visit");
    rules.exclude(visit);
    troupe::Synchronizer zone{rules.build()};
    const auto occupy = [&] {
      troupe::Operation inside = zone.request(visit);
      troupe::sleep_for(3s);
      inside.complete();
    };
    expect_wait_to_throw([&] { static_cast<void>(zone.request(visit)); }, {occupy});
    occupy();
  });
}

}  // namespace
