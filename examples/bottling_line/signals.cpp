#include "bottling_line/signals.hpp"

#include <algorithm>

namespace bottling {

LineSignals::LineSignals(const std::string& name, std::size_t valve_count)
    : belt{name + " belt"},
      crate{name + " barrier"},
      crates_out{name + " crates out"},
      nozzles{name + " nozzles"},
      gate{name + " reject gate"} {
  while (valves.size() < valve_count)
    valves.emplace_back(name + " valve " + std::to_string(valves.size() + 1));
}

Signals::Signals(Plant& plant, std::size_t valves) : Driver{"bottling plant"}, plant_{plant} {
  for (const char* const name : line_names) {
    LineSignals& line = lines.emplace_back(std::string{"line "} + name, valves);
    serve(line.belt);
    serve(line.crate);
    serve(line.crates_out);
    serve_cylinder(line.nozzles);
    serve_cylinder(line.gate);
    for (Valve& valve : line.valves) {
      serve(valve.open);
      serve(valve.millilitres);
    }
  }
  serve(traverse);
  serve(capper_millimetres);
  serve_cylinder(head);
  serve(caps_tight);
  serve(rinse);
  serve(door_open);
}

void Signals::serve_cylinder(Cylinder& cylinder) {
  serve(cylinder.out);
  serve(cylinder.stroke);
}

bool Signals::are_still() const {
  const auto is_open = [](const Valve& valve) { return valve.open.get(); };
  const auto moves = [&](const LineSignals& line) {
    return line.belt.get() || std::ranges::any_of(line.valves, is_open);
  };
  return traverse.get() == 0 && !rinse.get() && std::ranges::none_of(lines, moves);
}

void Signals::read() {
  const Readings readings = plant_.read(troupe::now().time_since_epoch());
  for (std::size_t index = 0; index < line_count; ++index) {
    const Readings::Line& seen = readings.lines.at(index);
    LineSignals& line = lines[index];
    line.crate.publish(seen.crate);
    line.crates_out.publish(seen.crates_out);
    line.nozzles.stroke.publish(seen.nozzles);
    line.gate.stroke.publish(seen.gate);
    for (std::size_t valve = 0; valve < line.valves.size(); ++valve)
      line.valves[valve].millilitres.publish(seen.millilitres.at(valve));
  }
  capper_millimetres.publish(readings.capper_millimetres);
  head.stroke.publish(readings.head);
  caps_tight.publish(readings.caps_tight);
  door_open.publish(readings.door_open);
}

void Signals::write() {
  Commands commands{
      .lines = {}, .traverse = traverse.get(), .head_out = head.out.get(), .rinse = rinse.get()};
  for (std::size_t index = 0; index < line_count; ++index) {
    const LineSignals& line = lines[index];
    Commands::Line& told = commands.lines.at(index);
    told.belt = line.belt.get();
    told.nozzles_out = line.nozzles.out.get();
    told.gate_out = line.gate.out.get();
    for (std::size_t valve = 0; valve < line.valves.size(); ++valve)
      told.valves[valve] = line.valves[valve].open.get();
  }
  plant_.write(troupe::now().time_since_epoch(), commands);
}

}  // namespace bottling
