#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <thread>
#include <troupe/troupe.hpp>

#include "allocations.hpp"

namespace {

using troupe::Act;
using Count = troupe::Atomic<int>;

const troupe::Role<Count> giver{"giver"};
const troupe::Role<Count> taker{"taker"};
const troupe::Channel<int> amount{"amount"};

// It has a guard, an assertion, a deadline, objects, a channel, a compensation and a nested run.
troupe::Interaction define_handover() {
  const troupe::Interaction pass =
      troupe::define("pass")
          .role(giver,
                [](Act& act, Count& count) {
                  act.send(amount, count.update([](int& n) { return ++n; }));
                })
          .role(taker, [](Act& act, Count& count) { count.set(act.receive(amount)); })
          .build();
  const auto sound = [](const Count& count) { return count.get() >= 0; };
  return troupe::define("handover")
      .guard(giver, sound)
      .assertion(taker, sound)
      .deadline(std::chrono::hours{1})
      .role(giver,
            [pass](Act& act, Count& count) {
              act.on_undo([] {});
              pass.play(giver, count);
            })
      .role(taker, [pass](Act&, Count& count) { pass.play(taker, count); })
      .build();
}

// In 10,000 runs, after as many to warm up. With no `workers` the players are threads.
long allocations_with(std::size_t workers, const troupe::PlayOptions& options = {}) {
  const troupe::Interaction handover = define_handover();
  long made = -1;
  const auto play = [&](const troupe::Role<Count>& role) {
    Count count{0};
    long before = 0;
    for (int run = 0; run <= 20'000; ++run) {
      if (run == 10'000) before = allocations;
      if (run == 20'000 && &role == &giver) made = allocations - before;
      handover.play(role, count, options);
    }
  };
  if (workers == 0) {
    const std::jthread other{play, std::cref(taker)};
    play(giver);
    return made;
  }
  troupe::Runtime runtime{{.threads = workers}};
  const troupe::Player other = runtime.spawn("taker", [&] { play(taker); });
  runtime.spawn("giver", [&] { play(giver); }).join();
  other.join();
  return made;
}

TEST(SteadyState, TheCountSeesTheLibrarysAllocations) {
  const long before = allocations;
  static_cast<void>(define_handover());
  EXPECT_GT(allocations, before + 10);
}

TEST(SteadyState, ARunOnOneWorkerAllocatesNothing) {
  EXPECT_EQ(allocations_with(1), 0);
  EXPECT_EQ(allocations_with(1, {.key = 7}), 0);
}

TEST(SteadyState, AThreadThatOnlyFreesAnothersBlocksAllocatesNothingAndPassesThemBack) {
  struct Parcel : troupe::detail::Pooled {
    std::array<char, 100> bytes{};
  };
  std::atomic<Parcel*> sent = nullptr;
  constexpr int parcels = 1000;
  const std::jthread receiver{[&] {
    for (int received = 0; received < parcels; ++received) {
      sent.wait(nullptr);
      delete sent.load();
      sent.store(nullptr);
      sent.notify_one();
    }
  }};
  auto parcel = std::make_unique<Parcel>();  // This thread takes its stock now.
  const long before = allocations;
  for (int count = 0; count < parcels; ++count) {
    Parcel* const on_its_way = std::exchange(parcel, std::make_unique<Parcel>()).release();
    sent.store(on_its_way);
    sent.notify_one();
    sent.wait(on_its_way);
  }
  EXPECT_EQ(allocations, before);
}

TEST(SteadyState, ARunAcrossWorkersOrThreadsAllocatesNothing) {
  EXPECT_EQ(allocations_with(2), 0);
  EXPECT_EQ(allocations_with(0), 0);
}

}  // namespace
