#include "bottling_line/motions.hpp"

#include <cmath>

namespace bottling {
namespace {

using namespace std::chrono_literals;

// What the controller knows of the plant.
namespace figure {
constexpr auto longest_stroke = 600ms;
constexpr auto longest_motion = 1500ms;
constexpr auto rinsing_time = 500ms;
constexpr double dose_millilitres = 500;
constexpr std::array<double, line_count> line_millimetres{-200, 200};
constexpr double near_enough_millimetres = 40;
constexpr double braking_millimetres = 30;
}  // namespace figure

template <class Value, class Test>
void drive_until(troupe::Output<Value>& output, Value value, const Test& is_there) {
  if (is_there()) return;
  const troupe::Drive running = output.drive(value);
  troupe::wait_until(is_there, figure::longest_motion);
}

void bring_capper_to(Signals& signals, double millimetres) {
  const auto way_to_go = [&] { return millimetres - signals.capper_millimetres.get(); };
  if (std::abs(way_to_go()) <= figure::near_enough_millimetres) return;
  const int direction = way_to_go() > 0 ? +1 : -1;
  drive_until(signals.traverse, direction,
              [&] { return direction * way_to_go() <= figure::braking_millimetres; });
}

}  // namespace

// A command that is still on its way may yet move it, so its sensor alone proves nothing.
void move(Cylinder& cylinder, Stroke end) {
  constexpr auto longest_delay = 150ms;
  const bool out = end == Stroke::out;
  if (cylinder.out.get() != out) {
    cylinder.out.set(out);
    troupe::sleep_for(longest_delay);
  }
  troupe::wait_until([&] { return cylinder.stroke.get() == end; }, figure::longest_stroke);
}

void extend(troupe::Act& act, Cylinder& cylinder) {
  act.on_undo([&cylinder] { move(cylinder, Stroke::in); },
              {.deadline = figure::longest_motion, .retry = troupe::Retry{.times = 2}});
  move(cylinder, Stroke::out);
}

void carry_to(LineSignals& line, Barrier barrier) {
  drive_until(line.belt, true, [&] { return line.crate.get() == barrier; });
}

void carry_out(LineSignals& line, int counted) {
  drive_until(line.belt, true, [&] { return line.crates_out.get() > counted; });
}

void dose(Valve& valve) {
  drive_until(valve.open, true,
              [&] { return valve.millilitres.get() >= figure::dose_millilitres; });
}

void bring_capper_to_line(Signals& signals, std::size_t line) {
  bring_capper_to(signals, figure::line_millimetres.at(line));
}

void bring_capper_to_basin(Signals& signals) { bring_capper_to(signals, 0); }

void tighten_caps(troupe::Act& act, Signals& signals) {
  extend(act, signals.head);
  troupe::wait_until([&] { return signals.caps_tight.get(); }, figure::longest_stroke);
  move(signals.head, Stroke::in);
}

// It has no sensor. A hold stops the clock too, so the rinse is as long with one as without.
void rinse_capper(Signals& signals) {
  const troupe::Drive rinsing = signals.rinse.drive(true);
  troupe::sleep_for(figure::rinsing_time);
}

}  // namespace bottling
