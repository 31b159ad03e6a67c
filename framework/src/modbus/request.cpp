#include "modbus/request.hpp"

#include <algorithm>
#include <tuple>

namespace troupe::modbus {
namespace {

bool can_join(const Range& merged, const Range& next, Direction direction) noexcept {
  return next.unit == merged.unit && next.table == merged.table && next.address <= merged.end() &&
         next.end() - merged.address <= most_in_request(merged.table, direction);
}

Status transfer(Connection& connection, Direction direction, const Request& request) {
  std::array<std::uint16_t, MODBUS_MAX_READ_BITS> words;
  const auto place_of = [&](const Binding& binding) {
    return words.begin() + (binding.range.address - request.range.address);
  };
  if (direction == Direction::write) {
    for (const Binding* const binding : request.bindings)
      std::copy_n(binding->words.begin(), binding->range.count, place_of(*binding));
  }
  const Status status = connection.transfer(direction, request.range, words);
  if (direction == Direction::read && status.ok()) {
    for (Binding* const binding : request.bindings)
      std::copy_n(place_of(*binding), binding->range.count, binding->words.begin());
  }
  return status;
}

std::string list_signals(const Request& request) {
  constexpr std::size_t most_named = 4;
  const std::size_t named = std::min(request.bindings.size(), most_named);
  std::string list;
  for (const Binding* const binding : std::span{request.bindings}.first(named))
    detail::append_item(list, describe(binding->signal));
  if (named < request.bindings.size())
    list += " and " + std::to_string(request.bindings.size() - named) + " more";
  return list;
}

std::string describe_failure(const Connection& connection, Direction direction,
                             const Request& request, Status status) {
  return (direction == Direction::read ? "cannot read " : "cannot write ") + list_signals(request) +
         " at " + describe(request.range) + ": " + connection.explain(status);
}

// A device does not say which part of a request it dislikes, so this tries each alone.
std::string find_culprit(Connection& connection, Direction direction, const Request& request,
                         Status status) {
  std::string culprit;
  for (Binding* const binding : request.bindings) {
    const Request single{binding->range, {binding}};
    const Status alone = transfer(connection, direction, single);
    if (alone.ok()) continue;
    if (culprit.empty()) culprit = describe_failure(connection, direction, single, alone);
    if (!connection.is_open() || direction == Direction::read) break;
  }
  if (!culprit.empty()) return culprit;
  return describe_failure(connection, direction, request, status) +
         "; it takes each of them alone, but not in one request";
}

}  // namespace

std::vector<Request> merge(std::vector<Binding*> bindings, Direction direction) {
  std::ranges::sort(bindings, {}, [](const Binding* binding) {
    const Range& range = binding->range;
    return std::tuple{range.unit, range.table, range.address, binding->signal.name};
  });
  std::vector<Request> requests;
  // NOLINTNEXTLINE(misc-const-correctness): a request may change those that it is given.
  for (Binding* const binding : bindings) {
    if (requests.empty() || !can_join(requests.back().range, binding->range, direction))
      requests.push_back({binding->range, {}});
    Request& request = requests.back();
    const int reach = binding->range.end() - request.range.address;
    request.range.count = std::max(request.range.count, reach);
    request.bindings.push_back(binding);
  }
  return requests;
}

void exchange(Connection& connection, Direction direction, std::span<const Request> requests) {
  std::string first_failure;
  for (const Request& request : requests) {
    const Status status = transfer(connection, direction, request);
    if (status.ok()) continue;
    std::string failure = status.illegal() && request.bindings.size() > 1
                              ? find_culprit(connection, direction, request, status)
                              : describe_failure(connection, direction, request, status);
    if (first_failure.empty()) first_failure = std::move(failure);
    if (!connection.is_open() || direction == Direction::read) break;
  }
  if (!first_failure.empty()) connection.fail(first_failure);
}

}  // namespace troupe::modbus
