// Exhaustive searches, in which a trip lands on every step of a run.

#include "support/diary.hpp"

namespace {

using namespace support;
using troupe::testing::touch;

// Notes whatever passes a checkpoint that it came to after `trip` had returned.
struct Machine {
  explicit Machine(bool defers) : door{"door", {.defer_compensations = defers}} {}

  void move() {
    touch("machine");
    const bool was_stopped = is_stopped;
    troupe::checkpoint();
    moved_after_trip |= was_stopped;
  }
  [[nodiscard]] Body moving() {
    return [this](Act&) { move(); };
  }
  [[nodiscard]] Body moving_until_jammed() {
    return [this](Act& act) {
      act.on_undo([this] { ++undone; });
      ++owed;
      move();
      if (act.attempt() == 1) throw Jam{};
    };
  }
  [[nodiscard]] Body jamming_with_a_move_to_undo() {
    const auto move_back = [this] {
      touch("machine");
      const bool was_stopped = is_stopped;
      troupe::checkpoint();
      moved_after_trip |= was_stopped && door.tripped();
      ++undone;
    };
    return [this, move_back](Act& act) {
      act.on_undo(move_back, {.retry = troupe::Retry{}});
      ++owed;
      throw Jam{};
    };
  }
  [[nodiscard]] auto testing_by_moving() {
    return [this](const Cast&) {
      move();
      return true;
    };
  }

  // Plays the roles beside one trip, and resets the switch once everything is waiting.
  void play(troupe::Definition definition, const std::vector<troupe::Role<>>& roles) {
    const auto brake = [this](Act&) { ++brakings; };
    definition.exceptions(faults()).stopped_by(
        door, troupe::handler("brake").role(giver, brake).others_idle());
    const Interaction interaction = definition.build();
    std::string outcome;
    std::vector<Program> players{[this] {
      door.trip();
      touch("machine");
      is_stopped = true;
      sleep_for(1h);
      door.reset();
    }};
    for (const troupe::Role<>& role : roles)
      players.emplace_back([&] { outcome = outcome_of(interaction, role); });
    together(players);
    insist(!moved_after_trip, "nothing moves after a trip");
    const bool was_stopped = outcome == "recovered by brake" || outcome == "aborted on stopped";
    insist(brakings == (was_stopped ? 1 : 0), "a run that is stopped brakes once");
    insist(!outcome.starts_with("aborted") || undone == owed, "an aborted run is undone");
  }

  const troupe::StopSwitch door;
  bool is_stopped = false;
  bool moved_after_trip = false;
  int brakings = 0;
  int owed = 0;
  int undone = 0;
};

void with_either_switch(const std::function<void(Machine&)>& test) {
  for (const bool defers : {false, true}) {
    for_every_schedule([&] {
      Machine machine{defers};
      test(machine);
    });
  }
}

TEST(TripSearch, AtEntryInTheBodyOrAtTheCommit) {
  with_either_switch([](Machine& machine) {
    machine.play(pair(machine.moving(), machine.moving()), {giver, taker});
  });
}

TEST(TripSearch, InAGuardOrAnAssertion) {
  with_either_switch([](Machine& machine) {
    const troupe::Input<bool> ready{"ready", true};
    // The switch's handler must meet it too, and may move.
    const auto moves_unless_braked = [&](const Cast&) {
      if (machine.brakings == 0) machine.move();
      return true;
    };
    const auto is_ready = [&](const Cast&) { return ready.get(); };
    machine.play(troupe::define("fill")
                     .role(giver, machine.moving())
                     .guard(is_ready)
                     .guard(machine.testing_by_moving())
                     .assertion(moves_unless_braked),
                 {giver});
  });
}

TEST(TripSearch, InACompensationAHandlerOrAPause) {
  with_either_switch([](Machine& machine) {
    const auto again = both("again", machine.moving()).rollback_first().retry({.backoff = 0s});
    machine.play(pair(machine.moving_until_jammed(), idle).on<Jam>(again), {giver, taker});
  });
}

TEST(TripSearch, InsideACompensationThatASwitchDefers) {
  for (const bool rolls_back : {false, true}) {
    for_every_schedule([=] {
      Machine machine{true};
      troupe::Definition definition =
          troupe::define("fill").role(giver, machine.jamming_with_a_move_to_undo());
      if (rolls_back)
        definition.on<Jam>(troupe::handler("mend").role(giver, idle).rollback_first());
      machine.play(definition, {giver});
    });
  }
}

TEST(TripSearch, InsideACompensationOfANestedRun) {
  for_every_schedule([] {
    Machine machine{true};
    const Interaction inner =
        troupe::define("inner").role(giver, machine.jamming_with_a_move_to_undo()).build();
    machine.play(troupe::define("fill").role(giver, enter(inner, giver)), {giver});
  });
}

TEST(TripSearch, InANestedRunOrItsRecovery) {
  with_either_switch([](Machine& machine) {
    const Interaction inner = troupe::define("inner")
                                  .exceptions(faults())
                                  .role(giver, machine.moving_until_jammed())
                                  .on<Jam>(troupe::handler("again")
                                               .role(giver, machine.moving())
                                               .rollback_first()
                                               .retry({.backoff = 0s}))
                                  .stopped_by(machine.door)
                                  .build();
    machine.play(pair(enter(inner, giver), idle), {giver, taker});
  });
}

}  // namespace
