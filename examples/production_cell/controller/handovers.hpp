#pragma once

#include <array>
#include <troupe/cluster.hpp>
#include <troupe/troupe.hpp>

#include "controller/recovery.hpp"

namespace cell {

// A handover has the first two roles, and a device that works alone has the third.
inline const Role giver{"giver"};
inline const Role taker{"taker"};
inline const Role device{"device"};

// The interactions of the cell, in the order in which a blank meets them. Those with a press are
// played with its number as their key.
struct Handovers {
  // With a `node`, those between the forge and the return line are played across a cluster.
  Handovers(Devices& devices, troupe::cluster::Node* node);

  troupe::Interaction stock_to_feed;
  troupe::Interaction feed_to_barrier;
  troupe::Interaction feed_to_table;
  troupe::Interaction table_to_arm1;
  troupe::Interaction arm1_to_press;
  troupe::Interaction leave_press;
  troupe::Interaction forge;
  troupe::Interaction press_to_arm2;
  troupe::Interaction arm2_to_deposit;
  troupe::Interaction deposit_to_barrier;
  troupe::Interaction deposit_to_crane;
  troupe::Interaction crane_to_feed;

  // For a press that is out of service.
  std::array<troupe::Interaction, 2> take_back;
  troupe::Interaction test_press;
};

}  // namespace cell
