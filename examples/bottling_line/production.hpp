#pragma once

#include <deque>
#include <functional>
#include <troupe/troupe.hpp>
#include <vector>

#include "bottling_line/machine.hpp"

namespace bottling {

struct Totals {
  troupe::Counter good{0, "good bottles"};
  troupe::Counter rejected{0, "rejected bottles"};
  troupe::Counter rinses{0, "rinses"};
};

// What the controller knows of a line that its sensors cannot tell.
struct Line {
  // The step that its crate needs next.
  enum class Step : std::uint8_t { admit, to_filler, fill, to_capper, cap, discharge };
  struct Record {
    Step next = Step::admit;
    bool is_spoiled = false;
    int crates_counted = 0;
  };

  Line(std::size_t its_index, LineSignals& its_signals) : index{its_index}, signals{its_signals} {}

  void go_on_to(Step step) {
    record.update([step](Record& own) { own.next = step; });
  }
  void spoil() {
    record.update([](Record& own) {
      own.is_spoiled = true;
      own.next = Step::discharge;
    });
  }

  const std::size_t index;
  LineSignals& signals;
  troupe::Atomic<Record> record;
};

// The interactions that make the product, and their players: one for each line, one for each valve,
// and one for the capper.
class Production {
 public:
  Production(Machine& machine, Signals& signals, Totals& totals, int crates_per_rinse);

  // The capper is rinsed before it takes another crate.
  void ask_for_rinse() { rinse_wanted_.publish(true); }

  const troupe::Operator person{"operator"};

 private:
  using LineRole = troupe::Role<Line>;

  // Runs only while the machine produces. With `skip`, its operator may give the crate up.
  [[nodiscard]] troupe::Definition define_step(
      const std::string& name, const std::function<void(Line&)>& skip = nullptr) const;
  [[nodiscard]] troupe::Interaction define_admit() const;
  [[nodiscard]] troupe::Interaction define_carry(Barrier barrier, Line::Step next) const;
  [[nodiscard]] troupe::Interaction define_fill() const;
  [[nodiscard]] troupe::Interaction define_cap();
  [[nodiscard]] troupe::Interaction define_discharge() const;
  [[nodiscard]] troupe::Interaction define_rinse();
  [[nodiscard]] troupe::Interaction define_home() const;
  [[nodiscard]] troupe::Interaction define_complete() const;
  [[nodiscard]] bool is_producing() const;
  void line_turn(Line& line) const;
  void capper_turn() const;

  Machine& machine_;
  Signals& signals_;
  Totals& totals_;
  const int crates_per_rinse_;
  std::deque<Line> lines_;
  troupe::Atomic<int> crates_since_rinse_{0, "crates since the rinse"};
  troupe::Input<bool> rinse_wanted_{"rinse wanted"};

  const LineRole line_{"line"};
  const troupe::Role<> capper_{"capper"};
  const std::vector<LineRole> valves_;
  const std::array<troupe::Role<>, line_count> empty_lines_{troupe::Role<>{"line a"},
                                                            troupe::Role<>{"line b"}};

  const troupe::Interaction admit_ = define_admit();
  const troupe::Interaction to_filler_ = define_carry(Barrier::filler, Line::Step::fill);
  const troupe::Interaction fill_ = define_fill();
  const troupe::Interaction to_capper_ = define_carry(Barrier::capper, Line::Step::cap);
  const troupe::Interaction cap_ = define_cap();
  const troupe::Interaction discharge_ = define_discharge();
  const troupe::Interaction rinse_ = define_rinse();
  const troupe::Interaction home_ = define_home();
  const troupe::Interaction complete_ = define_complete();
};

}  // namespace bottling
