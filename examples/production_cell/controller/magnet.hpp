#pragma once

#include "controller/ledger.hpp"
#include "controller/machine.hpp"

namespace cell {

// No sensor confirms a magnet, so it is given time to work. It keeps its load if the link is lost.
class Magnet {
 public:
  Magnet(Machine& machine, Ledger& ledger, Part part)
      : machine_{machine}, ledger_{ledger}, part_{part} {}

  // If the run is undone, even by a crash, these are switched back. So make one the last thing that
  // a handover does to the plant: then it is undone where it was done.
  void grip(troupe::Act& act);
  void release(troupe::Act& act);

  // These are not undone.
  void switch_on() { set(Magnetism::on); }
  void switch_off() { set(Magnetism::off); }

 private:
  void set(Magnetism magnetism);

  Machine& machine_;
  Ledger& ledger_;
  const Part part_;
};

}  // namespace cell
