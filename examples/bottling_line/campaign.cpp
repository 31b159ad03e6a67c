#include "bottling_line/campaign.hpp"

#include <random>
#include <troupe/testing/simulate.hpp>

#include "bottling_line/bottler.hpp"

namespace bottling {
namespace {

constexpr int mishaps_per_shift = 10;
constexpr std::chrono::milliseconds beat{20};  // So that mishaps fall on scans and between them.
constexpr int most_beats_between_mishaps = 50;
constexpr int most_beats_to_complete = 2000;

class RandomShift {
 public:
  RandomShift(std::uint64_t seed, Tally& tally)
      : random_{seed},
        tally_{tally},
        bottler_{{.valves = 1 + (seed % 3), .crates_per_rinse = 1 + below(2), .seed = seed}} {}

  void work() {
    for (int mishap = 0; mishap < mishaps_per_shift; ++mishap) {
      const int beats = below(4) == 0 ? 0 : below(most_beats_between_mishaps);
      for (int passed = 0; passed < beats; ++passed) {
        if (below(3) == 0) put_things_right();
        troupe::sleep_for(beat);
      }
      cause_mishap();
    }
    complete();
    bottler_.shut_down();
    audit();
  }

 private:
  [[nodiscard]] int below(int limit) {
    return std::uniform_int_distribution{0, limit - 1}(random_);
  }
  [[nodiscard]] int give(Command command) { return bottler_.machine.obey(command) ? 1 : 0; }

  void cause_mishap() {
    Conditions conditions = bottler_.plant.conditions();
    Conditions::Line& line = conditions.lines.at(static_cast<std::size_t>(below(2)));
    switch (below(12)) {
      case 0: line.belt_jammed = true; break;
      case 1: line.valve_clogged = true; break;
      case 2: conditions.out_of_caps = true; break;
      case 3: conditions.door_open = true; break;
      case 4: bottler_.production.ask_for_rinse(); break;
      case 5: tally_.aborts += give(Command::abort); break;
      case 6:
      case 7: tally_.stops += give(Command::stop); break;
      case 8: tally_.holds += give(Command::suspend); break;
      case 9: static_cast<void>(give(static_cast<Command>(1 + below(command_names.size())))); break;
      default: tally_.holds += give(Command::hold);
    }
    bottler_.plant.set(conditions);
  }

  // Each is refused unless the state calls for it.
  void put_things_right() {
    Conditions conditions = bottler_.plant.conditions();
    conditions.door_open = conditions.door_open && below(4) != 0;
    bottler_.plant.set(conditions);
    for (const Command command :
         {Command::clear, Command::reset, Command::start, Command::unhold, Command::unsuspend}) {
      if (after_command(bottler_.machine.state(), command)) static_cast<void>(give(command));
    }
    const troupe::Operator& person = bottler_.production.person;
    for (const troupe::Question& question : person.questions()) {
      if (below(2) == 0) bottler_.plant.set({});
      const auto choice =
          static_cast<std::size_t>(below(static_cast<int>(question.choices.size())));
      if (person.answer(question.number, question.choices[choice])) ++tally_.answers;
    }
  }

  void complete() {
    for (int beats = 0; bottler_.machine.state() != State::completed; beats += 2) {
      if (beats > most_beats_to_complete)
        throw std::runtime_error{"it hangs in the state " +
                                 std::string{name_of(bottler_.machine.state())}};
      put_things_right();
      static_cast<void>(give(Command::complete));
      troupe::sleep_for(2 * beat);
    }
  }

  void audit() {
    const PlantRecord record = bottler_.plant.record();
    const Totals& totals = bottler_.totals;
    if (!record.violations.empty()) throw std::runtime_error{record.violations.front()};
    if (record.bottles_in_work != 0 || record.good_bottles != totals.good.committed() ||
        record.rejected_bottles != totals.rejected.committed()) {
      throw std::runtime_error{"the totals differ from the plant's"};
    }
    tally_.good += record.good_bottles;
    tally_.rejected += record.rejected_bottles;
    tally_.rinses += totals.rinses.committed();
  }

  std::mt19937_64 random_;
  Tally& tally_;
  Bottler bottler_;
};

}  // namespace

void try_a_shift(std::uint64_t seed, Tally& tally) {
  troupe::testing::simulate({.seed = seed}, [&] { RandomShift{seed, tally}.work(); });
}

}  // namespace bottling
