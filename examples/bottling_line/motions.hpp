#pragma once

#include <troupe/act.hpp>

#include "bottling_line/signals.hpp"

// Each motion goes by its sensor, so it does nothing if it has been made already. That is why a run
// can be stopped anywhere and played again. They throw troupe::Timeout if the sensor is overdue.
namespace bottling {

void move(Cylinder& cylinder, Stroke end);
// It is drawn in again if the run is undone.
void extend(troupe::Act& act, Cylinder& cylinder);
void carry_to(LineSignals& line, Barrier barrier);
// Until more than `counted` crates have left the line.
void carry_out(LineSignals& line, int counted);
void dose(Valve& valve);

void bring_capper_to_line(Signals& signals, std::size_t line);
void bring_capper_to_basin(Signals& signals);
void tighten_caps(troupe::Act& act, Signals& signals);
void rinse_capper(Signals& signals);

}  // namespace bottling
