#include "bottling_line/bottler.hpp"

namespace bottling {
namespace {

constexpr troupe::Duration scan_period = std::chrono::milliseconds{40};
constexpr troupe::Duration stall_limit = std::chrono::seconds{2};
constexpr troupe::Duration time_to_undo = std::chrono::seconds{5};

}  // namespace

Bottler::Bottler(const Setup& setup)
    : plant{setup.valves, setup.crates_per_rinse, setup.seed},
      signals{plant, setup.valves},
      production{machine, signals, totals, setup.crates_per_rinse},
      scan_{signals, {.period = scan_period, .stall_limit = stall_limit}} {
  scanning_.spawn("scan", [this] { scan_.run(); });
  if (!setup.totals_file.empty()) {
    troupe::Store& store = store_.emplace(setup.totals_file);
    for (troupe::Counter* const total : {&totals.good, &totals.rejected, &totals.rinses})
      store.attach(*total);
  }
  machine.start(players_);
}

void Bottler::shut_down() {
  static_cast<void>(machine.obey(Command::stop));  // It is refused if the machine has stopped.
  try {
    troupe::wait_until([this] { return machine.state() != State::stopping; }, time_to_undo);
  } catch (const troupe::Timeout& timeout) {
    troupe::log(troupe::LogLevel::warning, timeout.what());
  }
  players_.drain(time_to_undo);
}

}  // namespace bottling
