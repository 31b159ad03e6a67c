// Does to the filler of docs/stopping.md what that page says, and checks what follows.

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
#include "recovery_1.inc"
  return ask;
}

[[maybe_unused]] void bounding(troupe::Act& act, troupe::Mutex& zone,
                               const std::function<void()>& retract) {
#include "recovery_2.inc"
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
#include "stopping_3.inc"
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

}  // namespace
