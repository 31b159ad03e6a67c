// Does to the examples of docs/stopping.md, docs/interactions.md and docs/recovery.md what those
// pages say, and checks what follows.

#include <gmock/gmock.h>

#include "support/diary.hpp"

namespace {

using namespace std::chrono_literals;

struct Pump {
  void halt() { running = false; }
  void start() { running = true; }
  bool running = true;
};

[[maybe_unused]] void with_hooks(Pump& pump) {
#include "stopping_2.inc"
}

[[maybe_unused]] troupe::Handler asking() {
  const troupe::Role<> filler{"filler"};
#include "recovery_4.inc"
  return ask;
}

[[maybe_unused]] void bounding(troupe::Act& act, troupe::Mutex& zone,
                               const std::function<void()>& retract) {
#include "recovery_6.inc"
}

enum class Event : std::uint8_t { hold, stop, stop_and_door, door, shutdown };

// It begins one second into the dose, and is cleared a minute later.
std::vector<std::string> story_of(Event event) {
#include "stopping_1.inc"
  support::Diary diary;
  troupe::Runtime recorders;
  for (const troupe::Output<bool>* output : {&valve, &nozzle_down}) {
    recorders.spawn("recorder", [&diary, output] {
      for (bool value = true;; value = !value) {
        troupe::wait_until([&] { return output->get() == value; });
        if (support::elapsed() > 0s) diary.note(output->name() + (value ? " on" : " off"));
      }
    });
  }
  troupe::Runtime runtime;
  runtime.spawn("filler", [&] { diary.note(support::outcome_of(fill, filler)); });
  troupe::sleep_for(1s);
  if (event == Event::hold) pause.hold();
  if (event == Event::stop || event == Event::stop_and_door) stop.trip("end of shift");
  if (event == Event::stop_and_door) troupe::sleep_for(100ms);
  if (event == Event::door || event == Event::stop_and_door) door.trip("opened");
  if (event == Event::shutdown) {
#include "stopping_4.inc"
    EXPECT_TRUE(all_finished);
  }
  troupe::sleep_until(troupe::TimePoint{61s});
  pause.resume();
  door.reset();
  troupe::sleep_for(1h);
  return diary.entries();
}

void expect_story(Event event, const std::vector<std::string>& story) {
  support::simulated(
      [&] { EXPECT_THAT(story_of(event), testing::UnorderedElementsAreArray(story)); }, 10);
}

TEST(StoppingAMachine, GoesAsThePageSays) {
  expect_story(Event::hold, {"1s valve off", "61s valve on", "62s valve off", "62s normal"});
  expect_story(Event::stop,
               {"1s valve off", "1500ms nozzle down off", "1500ms aborted on stopped"});
  for (const Event event : {Event::door, Event::stop_and_door})
    expect_story(event, {"1s valve off", "61s nozzle down off", "61s aborted on stopped"});
  expect_story(Event::shutdown, {"2s valve off", "2s normal"});
}

// For how long the valve is open after the reset.
troupe::Duration rinse_after_reset(bool is_nested) {
  const troupe::StopSwitch door{"door", {.defer_compensations = true}};
  troupe::Output<bool> valve{"valve"};
  const support::Body jam = [&](troupe::Act& act) {
#include "stopping_3.inc"
    throw support::Jam{};
  };
  troupe::Definition definition = support::pair(jam, support::idle, "inner");
  if (is_nested) definition = support::around(definition.build());
  const troupe::TimePoint start = troupe::now();
  const auto visit = [&] {
    troupe::sleep_for(1s);
    door.trip();
    troupe::sleep_for(9s);
    EXPECT_FALSE(valve.get());
    door.reset();
  };
  support::play_both(definition.stopped_by(door).build(), {visit});
  return troupe::now() - start - 10s;
}

TEST(StoppingAMachine, ACompensationPausesOrBeginsAgainAsThePageSays) {
  support::simulated(
      [] {
        EXPECT_EQ(rinse_after_reset(false), 2s);
        EXPECT_EQ(rinse_after_reset(true), 3s);
      },
      10);
}

TEST(InteractionsPage, HandsOverABlankAloneAndNested) {
  support::simulated(
      [] {
#include "interactions_1.inc"
        EXPECT_EQ(arm.blanks.get(), 1);
#include "interactions_3.inc"
        Station second_table;
        Station second_arm;
        second_table.blanks.set(1);
        support::together({[&] { load.play(giver, second_table); },
                           [&] { load.play(taker, second_arm); }, [&] { load.play(press); }});
        EXPECT_EQ(second_arm.blanks.get(), 1);
      },
      5);
}

#include "recovery_1.inc"

using support::Body;
using support::raise;

// What the page's tree makes of the exceptions that these roles throw.
std::string resolution_of(const std::vector<Body>& bodies) {
  troupe::Definition definition = troupe::define("faulty").exceptions(tree);
  std::vector<troupe::Role<>> roles;
  for (const Body& body : bodies) {
    roles.emplace_back("role " + std::to_string(roles.size()));
    definition.role(roles.back(), body);
  }
  const troupe::Interaction faulty = definition.build();
  std::string outcome;
  std::vector<support::Program> players;
  players.reserve(roles.size());
  for (const troupe::Role<>& role : roles)
    players.emplace_back([&] { outcome = support::outcome_of(faulty, role); });
  support::together(players);
  return outcome;
}

TEST(RecoveryPage, ResolvesAsItsTableSays) {
  const Body late = [](troupe::Act&) { throw troupe::Timeout{"late"}; };
  const Body stray = [](troupe::Act&) { throw std::out_of_range{"stray"}; };
  support::simulated(
      [&] {
        EXPECT_EQ(resolution_of({raise<Jam>, raise<Jam>}), "aborted on jam");
        EXPECT_EQ(resolution_of({raise<Overheated>}), "aborted on device");
        EXPECT_EQ(resolution_of({raise<Jam>, raise<Slip>}), "aborted on blank_lost");
        EXPECT_EQ(resolution_of({raise<Jam>, late}), "aborted on device");
        EXPECT_EQ(resolution_of({raise<Jam>, raise<Slip>, late}), "aborted on device");
        EXPECT_EQ(resolution_of({raise<Jam>, stray}), "aborted on universal");
      },
      2);
}

// The stages of a run whose table always jams, and then its outcome.
std::string stages_of(bool is_chained, const Body& shake) {
  const troupe::Role<>& table = support::giver;
  const troupe::Role<>& arm = support::taker;
  std::string stages;
  const auto noting = [&stages](const std::string& stage, const Body& rest) -> Body {
    return [&stages, stage, rest](troupe::Act& act) {
      stages += stage + " -> ";
      rest(act);
    };
  };
  const Body shake_loose = noting("again", shake);
  const Body retract = noting("park", support::idle);
  const troupe::Definition plain =
      troupe::define("handover").role(table, noting("body", raise<Jam>)).role(arm, support::idle);
  troupe::Definition definition = plain;
#include "recovery_2.inc"
  if (is_chained) {
    definition = plain;
#include "recovery_3.inc"
  }
  const std::string outcome = support::play_both(definition.build());
  return stages + outcome;
}

TEST(RecoveryPage, GoesThroughTheStagesThatItDraws) {
  support::simulated(
      [] {
        EXPECT_EQ(stages_of(false, support::idle),
                  "body -> again -> body -> again -> body -> park -> recovered by park");
        EXPECT_EQ(stages_of(false, raise<Slip>), "body -> again -> aborted on slip");
        EXPECT_EQ(stages_of(true, raise<Slip>), "body -> again -> park -> recovered by park");
      },
      2);
}

}  // namespace
