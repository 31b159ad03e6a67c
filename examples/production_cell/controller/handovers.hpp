#pragma once

#include <troupe/troupe.hpp>

#include "controller/machine.hpp"
#include "controller/station.hpp"

namespace cell {

// Every handover has these two roles, and each player brings the record of its own station.
inline const troupe::Role<Station> giver{"giver"};
inline const troupe::Role<Station> taker{"taker"};
inline const troupe::Role<Station> press_role{"press"};

// What a belt should do when it has a blank at its barrier and room for another. If it only ever
// waited for `next`, five blanks could fill five stations and none could move.
struct BeltChoice {
  const Station& previous;
  const Station& next;
  bool load_first = false;
};
inline const troupe::Role<BeltChoice> chooser{"belt"};

// The interactions of the cell, in the order in which a blank meets them.
struct Handovers {
  explicit Handovers(Machine& machine);

  troupe::Interaction stock_to_feed;
  troupe::Interaction feed_to_table;
  troupe::Interaction table_to_arm1;
  troupe::Interaction arm1_to_press;
  troupe::Interaction forge;
  troupe::Interaction press_to_arm2;
  troupe::Interaction arm2_to_deposit;
  troupe::Interaction deposit_to_crane;
  troupe::Interaction crane_to_feed;
  troupe::Interaction belt_choice;  // Played with the belt's name as its key.
};

}  // namespace cell
