#pragma once

#include <string>
#include <troupe/troupe.hpp>
#include <vector>

#include "wiring.hpp"

namespace cell {

// The sensors disagree with what a device was told to do. It is raised under the name of the
// device; see the tree in recovery.cpp.
class Stall : public troupe::Fault {
 public:
  Stall(const std::string& device, const std::string& what, std::vector<Part> its_suspects)
      : Fault{device, what}, suspects{std::move(its_suspects)} {}

  std::vector<Part> suspects;
};

// The cell has been stopped, so nothing may move.
struct Halted : std::runtime_error {
  Halted() : runtime_error{"the cell is stopped"} {}
};

// Why the cell stopped, for the operator.
struct Alarm {
  std::string what;
  std::vector<Part> suspects = {};
};

}  // namespace cell
