#pragma once

#include <troupe/recoverable.hpp>

namespace support {

class Odometer : public troupe::Recoverable<int> {
 public:
  explicit Odometer(std::string name = "odometer") : Recoverable{0, std::move(name)} {}

  void advance(int distance) {
    const troupe::Pin pin{*this};
    state() += distance;
  }
  [[nodiscard]] int reading() const {
    const troupe::Pin pin{*this};
    return state();
  }
  using Recoverable::state;
};

}  // namespace support
