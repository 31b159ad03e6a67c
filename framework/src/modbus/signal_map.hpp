#pragma once

#include <deque>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "modbus/request.hpp"

namespace troupe::modbus {

// The signals of one driver, and the requests that carry them.
class SignalMap {
 public:
  explicit SignalMap(int default_unit) noexcept : default_unit_{default_unit} {}

  // Why the signal cannot be added, and the remedy. Empty if it can.
  [[nodiscard]] std::string objection_to(const detail::NumericSignal& signal,
                                         const Point& point) const;
  void add(const detail::NumericSignal& signal, const Point& point);

  // These need an open connection, and throw LinkError. A read that fails changes no signal.
  void read(Connection& connection);
  void write(Connection& connection);

 private:
  using Place = std::tuple<int, Table, int>;  // Unit, table and address.

  void plan_requests();
  void encode_outputs(Connection& connection);

  const int default_unit_;
  std::deque<Binding> bindings_;  // They stay where they are as it grows.
  std::map<const void*, const Binding*> by_signal_;
  std::map<Place, const Binding*> outputs_by_place_;

  bool is_planned_ = false;
  std::vector<Request> reads_;
  std::vector<Request> writes_;
};

}  // namespace troupe::modbus
