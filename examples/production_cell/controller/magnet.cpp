#include "controller/magnet.hpp"

#include "controller/dimensions.hpp"

namespace cell {

void Magnet::grip(troupe::Act& act) {
  ledger_.on_undo(act, part_, Magnetism::off);
  switch_on();
}

void Magnet::release(troupe::Act& act) {
  ledger_.on_undo(act, part_, Magnetism::on);
  switch_off();
}

void Magnet::set(Magnetism magnetism) {
  machine_.require_running();
  machine_.signals.magnet(part_).set(magnetism);
  machine_.allow_time(dimensions::magnet_time);
}

}  // namespace cell
