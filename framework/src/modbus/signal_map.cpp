#include "modbus/signal_map.hpp"

namespace troupe::modbus {
namespace {

bool is_read(const Binding& binding) noexcept {
  return !binding.signal.is_output() || binding.awaits_adoption;
}

double checked_reading(const Binding& binding, Connection& connection) {
  const double reading = decode(binding.point, binding.words);
  const auto cannot_read = [&] { return "cannot read " + describe(binding) + ": "; };
  const std::optional<double> value = narrow(binding.signal.range, reading);
  if (!value) connection.fail(cannot_read() + describe_misfit(binding.signal.range, reading));
  // An output that adopted what cannot be sent back would fail every write.
  if (binding.awaits_adoption && !encode(binding.point, *value))
    connection.fail(cannot_read() + describe_misfit(binding.point, *value));
  return *value;
}

}  // namespace

std::string SignalMap::objection_to(const detail::NumericSignal& signal, const Point& point) const {
  const Direction direction = signal.is_output() ? Direction::write : Direction::read;
  if (std::string fault = fault_in(point, direction); !fault.empty()) return fault;
  if (const auto earlier = by_signal_.find(signal.object); earlier != by_signal_.end()) {
    return "it is already bound to " + describe(earlier->second->range) +
           "; give each point a signal of its own";
  }
  if (!signal.is_output()) return {};
  if (!encode(point, signal.safe_value)) {
    return "its safe value " + describe_misfit(point, signal.safe_value) +
           "; change that value, or the point";
  }
  const Range range = range_of(point, default_unit_);
  for (int address = range.address; address < range.end(); ++address) {
    const auto other = outputs_by_place_.find({range.unit, range.table, address});
    if (other != outputs_by_place_.end())
      return "it overlaps " + describe(*other->second) + "; give each output its own address";
  }
  return {};
}

void SignalMap::add(const detail::NumericSignal& signal, const Point& point) {
  const Range range = range_of(point, default_unit_);
  is_planned_ = false;
  bindings_.push_back({.signal = signal,
                       .point = point,
                       .range = range,
                       .awaits_adoption = signal.keeps_value,
                       .last_good_value = signal.safe_value});
  by_signal_.emplace(signal.object, &bindings_.back());
  if (!signal.is_output()) return;
  for (int address = range.address; address < range.end(); ++address)
    outputs_by_place_.emplace(Place{range.unit, range.table, address}, &bindings_.back());
}

void SignalMap::plan_requests() {
  if (is_planned_) return;
  std::vector<Binding*> to_read;
  std::vector<Binding*> to_write;
  for (Binding& binding : bindings_) (is_read(binding) ? to_read : to_write).push_back(&binding);
  reads_ = merge(std::move(to_read), Direction::read);
  writes_ = merge(std::move(to_write), Direction::write);
  is_planned_ = true;
}

void SignalMap::read(Connection& connection) {
  plan_requests();
  exchange(connection, Direction::read, reads_);
  for (Binding& binding : bindings_) {
    if (is_read(binding)) binding.latest_value = checked_reading(binding, connection);
  }
  for (Binding& binding : bindings_) {
    if (!is_read(binding)) continue;
    binding.signal.put(binding.signal.object, binding.latest_value);
    if (!binding.awaits_adoption) continue;
    binding.last_good_value = binding.latest_value;
    binding.awaits_adoption = false;
    is_planned_ = false;
  }
  plan_requests();
}

void SignalMap::write(Connection& connection) {
  encode_outputs(connection);
  for (Binding& binding : bindings_) {
    if (!binding.signal.is_output()) continue;
    binding.last_good_value = binding.latest_value;
    // A write that comes before any read must not drop a load.
    if (!binding.awaits_adoption || binding.latest_value == binding.signal.safe_value) continue;
    binding.awaits_adoption = false;
    is_planned_ = false;
  }
  plan_requests();
  exchange(connection, Direction::write, writes_);
}

void SignalMap::encode_outputs(Connection& connection) {
  std::string first_misfit;
  for (Binding& binding : bindings_) {
    const detail::NumericSignal& signal = binding.signal;
    if (!signal.is_output()) continue;
    binding.latest_value = signal.get(signal.object);
    if (const std::optional<Words> words = encode(binding.point, binding.latest_value)) {
      binding.words = *words;
      continue;
    }
    // No failure makes this one safe, so it would hold up every write, even of the safe values.
    if (signal.keeps_value) signal.put(signal.object, binding.last_good_value);
    if (!first_misfit.empty()) continue;
    first_misfit = "cannot write " + describe(binding) + ": " +
                   describe_misfit(binding.point, binding.latest_value);
  }
  if (!first_misfit.empty()) connection.fail(first_misfit);
}

}  // namespace troupe::modbus
