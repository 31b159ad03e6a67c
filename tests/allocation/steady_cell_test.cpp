// A run of the production cell's kind, with everything that a control loop is likely to use.

#include <gtest/gtest.h>

#include <array>
#include <thread>
#include <troupe/io.hpp>
#include <troupe/trace.hpp>
#include <troupe/troupe.hpp>

#include "allocations.hpp"

namespace {

using namespace std::chrono_literals;
using troupe::Act;

constexpr std::size_t kib = 1024;

template <std::size_t Size>
class Handover {
 public:
  // In 3,000 runs, after as many to warm up. With no `workers` the players are threads.
  long allocations_with(std::size_t workers) {
    const troupe::Observation recording{std::make_shared<troupe::FlightRecorder>(100)};
    if (workers == 0) {
      const std::jthread arm{[this] { play(taker_, arm_); }};
      return play(giver_, table_);
    }
    long made = -1;
    troupe::Runtime runtime{{.threads = workers}};
    const troupe::Player arm = runtime.spawn("arm", [this] { play(taker_, arm_); });
    runtime.spawn("table", [&] { made = play(giver_, table_); }).join();
    arm.join();
    return made;
  }

 private:
  using Recipe = std::array<char, Size>;
  using Station = troupe::Atomic<Recipe>;
  using Role = troupe::Role<Station>;

  long play(const Role& role, Station& station) {
    constexpr int runs = 3000;
    long before = 0;
    long made = -1;
    for (int run = 0; run <= 2 * runs; ++run) {
      if (run == runs) before = allocations;
      if (run == 2 * runs) made = allocations - before;
      if (&role == &taker_) is_clear_.set(true);
      handover_.play(role, station, {.key = "press 1"});
    }
    return made;
  }

  void give(Act& act, Station& table) {
    act.on_undo([recipe = table.get(), this] { lift_.set(recipe.front()); }, {.deadline = 1s});
    {
      const auto rising = lift_.drive(1);
      troupe::wait_until([this] { return at_top_.get(); }, 1min);
    }
    grip_.play(giver_, table);
    at_top_.publish(false);
    is_clear_.set(false);
  }

  void take(Station& arm) {
    troupe::wait_until([this] { return lift_.get() == 1; }, 1min);
    troupe::sleep_for(1us);
    at_top_.publish(true);
    grip_.play(taker_, arm);
  }

  [[nodiscard]] troupe::Interaction define_grip() const {
    const auto let_go = [this](Act& act, Station& table) {
      table.update([](Recipe& recipe) { ++recipe.back(); });
      act.send(recipes_, table.get());
    };
    const auto close = [this](Act& act, Station& arm) {
      act.on_undo([] {});
      troupe::atomically([&] { arm.set(act.receive(recipes_)); });
    };
    return troupe::define("grip").role(giver_, let_go).role(taker_, close).build();
  }

  [[nodiscard]] troupe::Interaction define_handover() {
    const auto agree = [this](const troupe::Cast& cast) {
      return cast[giver_].get() == cast[taker_].get();
    };
    return troupe::define("handover")
        .guard([this](const troupe::Cast&) { return is_clear_.get() && !at_top_.get(); })
        .assertion(agree)
        .deadline(1h)
        .stopped_by(troupe::StopSwitch{"door", {.defer_compensations = true}})
        .held_by(troupe::HoldSwitch{"pause"})
        .role(giver_, [this](Act& act, Station& table) { give(act, table); })
        .role(taker_, [this](Act&, Station& arm) { take(arm); })
        .build();
  }

  const Role giver_{"giver"};
  const Role taker_{"taker"};
  const troupe::Channel<Recipe> recipes_{"recipes"};
  Station table_;
  Station arm_;
  troupe::Atomic<bool> is_clear_{false};
  troupe::Input<bool> at_top_{"table at top"};
  troupe::Output<int> lift_{"table lift", 0};
  const troupe::Interaction grip_ = define_grip();
  const troupe::Interaction handover_ = define_handover();
};

TEST(SteadyCell, ARunWithValuesOf1KibAllocatesNothing) {
  for (const std::size_t workers : {1U, 2U, 0U})
    EXPECT_EQ(Handover<kib>{}.allocations_with(workers), 0) << workers << " workers";
}

TEST(SteadyCell, NorDoesOneWithValuesOf16Kib) {
  EXPECT_EQ(Handover<16 * kib>{}.allocations_with(1), 0);
}

TEST(SteadyCell, ButOneWithValuesTooLargeForThePoolDoes) {
  EXPECT_GT(Handover<33 * kib>{}.allocations_with(0), 0);
}

}  // namespace
