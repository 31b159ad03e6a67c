#include "bottling_line/production.hpp"

#include "bottling_line/motions.hpp"

namespace bottling {
namespace {

using troupe::Act;
using troupe::Cast;
using Step = Line::Step;

constexpr troupe::Retry as_often_as_asked{.times = 1000, .backoff = std::chrono::seconds{0}};

struct Token {};
const troupe::Channel<Token> nozzles_down{"nozzles down", most_valves};
const troupe::Channel<Token> bottle_full{"bottle full", most_valves};
const troupe::Channel<std::size_t> which_line{"which line"};

std::vector<troupe::Role<Line>> roles_of_valves(std::size_t count) {
  std::vector<troupe::Role<Line>> roles;
  while (roles.size() < count) roles.emplace_back("valve " + std::to_string(roles.size() + 1));
  return roles;
}

std::string describe_fault(const Act& act, const Line& line) {
  return std::string{"line "} + line_names.at(line.index) + ": " +
         act.cause().originals().front().message;
}

}  // namespace

Production::Production(Machine& machine, Signals& signals, Totals& totals, int crates_per_rinse)
    : machine_{machine},
      signals_{signals},
      totals_{totals},
      crates_per_rinse_{crates_per_rinse},
      valves_{roles_of_valves(signals.lines.front().valves.size())} {
  for (std::size_t index = 0; index < line_count; ++index) {
    Line& line = lines_.emplace_back(index, signals.lines[index]);
    const std::string name = std::string{"line "} + line_names.at(index);
    machine.add_player(name, [this, &line] { line_turn(line); });
    for (const LineRole& valve : valves_) {
      machine.add_player(name + " " + valve.name(), [this, &line, &valve] {
        fill_.play(valve, line, {.key = line_names.at(line.index)});
      });
    }
  }
  machine.add_player("capper", [this] { capper_turn(); });
}

// It goes by the record alone, so it is right after any stop. The lines share the capper, and so
// queue for it under one key.
void Production::line_turn(Line& line) const {
  const troupe::PlayOptions own{.key = line_names.at(line.index)};
  switch (line.record.get().next) {
    case Step::admit:
      troupe::play_any(
          {admit_.offer(line_, line, own), complete_.offer(empty_lines_.at(line.index))});
      break;
    case Step::to_filler: to_filler_.play(line_, line, own); break;
    case Step::fill: fill_.play(line_, line, own); break;
    case Step::to_capper: to_capper_.play(line_, line, own); break;
    case Step::cap: cap_.play(line_, line); break;
    case Step::discharge: discharge_.play(line_, line, own); break;
  }
}

// Rinsing is ahead of capping in the list, so it goes first however many crates are waiting.
void Production::capper_turn() const {
  troupe::play_any(
      {home_.offer(capper_), rinse_.offer(capper_), cap_.offer(capper_), complete_.offer(capper_)});
}

bool Production::is_producing() const {
  const State state = machine_.state();
  return state == State::execute || state == State::completing;
}

troupe::Definition Production::define_step(const std::string& name,
                                           const std::function<void(Line&)>& skip) const {
  std::vector<std::string> choices{"retry", "abort"};
  if (skip) choices.insert(choices.begin() + 1, "skip");
  const auto ask = [this, choices, skip](Act& act, Line& line) {
    const std::string choice = person.ask(describe_fault(act, line), choices);
    if (choice == "abort") act.decide(troupe::Decision::give_up);
    if (choice != "skip") return;
    skip(line);
    act.decide(troupe::Decision::finish);
  };
  return machine_.define(name)
      .guard([this](const Cast&) { return is_producing(); })
      .on<troupe::Timeout>(troupe::handler("ask the operator")
                               .rollback_first()
                               .role(line_, ask)
                               .others_idle()
                               .retry(as_often_as_asked));
}

troupe::Interaction Production::define_admit() const {
  const auto has_crate_waiting = [](const Line& line) {
    return line.signals.crate.get() == Barrier::infeed;
  };
  return machine_.define("admit a crate")
      .guard([this](const Cast&) { return machine_.state() == State::execute; })
      .guard(line_, has_crate_waiting)
      .role(line_, [](Act&, Line& line) { line.go_on_to(Step::to_filler); })
      .build();
}

troupe::Interaction Production::define_carry(Barrier barrier, Step next) const {
  const auto carry = [barrier, next](Act&, Line& line) {
    carry_to(line.signals, barrier);
    line.go_on_to(next);
  };
  return define_step(barrier == Barrier::filler ? "carry to the filler" : "carry to the capper")
      .role(line_, carry)
      .build();
}

troupe::Interaction Production::define_fill() const {
  const auto lower_and_raise = [this](Act& act, Line& line) {
    extend(act, line.signals.nozzles);
    for (std::size_t valve = 0; valve < valves_.size(); ++valve) act.send(nozzles_down, {});
    for (std::size_t valve = 0; valve < valves_.size(); ++valve) act.receive(bottle_full);
    move(line.signals.nozzles, Stroke::in);
    line.go_on_to(Step::to_capper);
  };
  troupe::Definition fill = define_step("fill", &Line::spoil).role(line_, lower_and_raise);
  for (std::size_t valve = 0; valve < valves_.size(); ++valve) {
    fill.role(valves_[valve], [valve](Act& act, Line& line) {
      act.receive(nozzles_down);
      dose(line.signals.valves[valve]);
      act.send(bottle_full, {});
    });
  }
  return fill.build();
}

troupe::Interaction Production::define_cap() {
  const auto count_crate = [this] { crates_since_rinse_.update([](int& crates) { ++crates; }); };
  const auto present_crate = [](Act& act, Line& line) {
    act.send(which_line, line.index);
    line.go_on_to(Step::discharge);
  };
  const auto cap_crate = [this, count_crate](Act& act) {
    bring_capper_to_line(signals_, act.receive(which_line));
    tighten_caps(act, signals_);
    count_crate();
  };
  const auto skip = [count_crate](Line& line) {
    line.spoil();
    count_crate();
  };
  return define_step("cap", skip).role(line_, present_crate).role(capper_, cap_crate).build();
}

troupe::Interaction Production::define_discharge() const {
  const auto discharge = [this](Act&, Line& line) {
    const Line::Record record = line.record.get();
    move(line.signals.gate, record.is_spoiled ? Stroke::out : Stroke::in);
    carry_out(line.signals, record.crates_counted);
    (record.is_spoiled ? totals_.rejected : totals_.good).add(std::ssize(valves_));
    line.record.set({.crates_counted = record.crates_counted + 1});
  };
  return define_step("discharge").role(line_, discharge).build();
}

troupe::Interaction Production::define_rinse() {
  const auto is_due = [this](const Cast&) {
    return is_producing() &&
           (rinse_wanted_.get() || crates_since_rinse_.get() >= crates_per_rinse_);
  };
  const auto rinse = [this](Act&) {
    bring_capper_to_basin(signals_);
    rinse_capper(signals_);
    crates_since_rinse_.set(0);
    totals_.rinses.add(1);
    rinse_wanted_.publish(false);
  };
  return machine_.define("rinse the capper").guard(is_due).role(capper_, rinse).build();
}

// A compensation that failed may have left a cylinder out.
troupe::Interaction Production::define_home() const {
  const auto go_home = [this](Act&) {
    for (LineSignals& line : signals_.lines) move(line.nozzles, Stroke::in);
    move(signals_.head, Stroke::in);
    bring_capper_to_basin(signals_);
    machine_.finish_work_of(State::resetting);
  };
  return machine_.define("go home")
      .guard([this](const Cast&) { return machine_.state() == State::resetting; })
      .role(capper_, go_home)
      .build();
}

// A line offers this only when it is empty.
troupe::Interaction Production::define_complete() const {
  troupe::Definition complete =
      machine_.define("complete")
          .guard([this](const Cast&) { return machine_.state() == State::completing; })
          .role(capper_, [this](Act&) { machine_.finish_work_of(State::completing); });
  for (const troupe::Role<>& line : empty_lines_) complete.role(line, [](Act&) {});
  return complete.build();
}

}  // namespace bottling
