#pragma once

#include <deque>
#include <string>

#include "support/handover.hpp"
#include "support/scratch.hpp"

namespace support {

namespace sysl = troupe::sysl;

// `text` follows the heading of the operation classes, on line 2.
[[nodiscard]] inline sysl::Specification rules(const std::string& text) {
  return sysl::Specification::parse("SYNCHRONIZER test IS OPERATION-CLASSES\n" + text, "t");
}

[[nodiscard]] inline std::string example_rules(const std::string& name) {
  return read_file(CHECKOUT "/examples/synchronizers/" + name + ".sysl");
}

// A synchronizer whose classes go by name.
struct Ruled {
  explicit Ruled(const sysl::Specification& its_specification) : specification{its_specification} {}

  [[nodiscard]] std::optional<troupe::Operation> request(
      const std::string& name, std::optional<std::int64_t> argument = std::nullopt,
      troupe::Duration patience = troupe::Duration::forever()) {
    if (argument)
      return synchronizer.try_request_for(patience, specification.operation<1>(name)(*argument));
    return synchronizer.try_request_for(patience, specification.operation(name));
  }

  // Returns whether it could start at once. If so it stays in `active`.
  bool start(const std::string& name, std::optional<std::int64_t> argument = std::nullopt) {
    std::optional<troupe::Operation> operation = request(name, argument, 0s);
    if (operation) active.push_back(std::move(*operation));
    return operation.has_value();
  }
  // The same, but it completes.
  bool run(const std::string& name, std::optional<std::int64_t> argument = std::nullopt) {
    if (!start(name, argument)) return false;
    active.back().complete();
    active.pop_back();
    return true;
  }
  ~Ruled() {
    for (troupe::Operation& operation : active) operation.abandon();
  }
  Ruled(const Ruled&) = delete;
  Ruled& operator=(const Ruled&) = delete;

  sysl::Specification specification;
  troupe::Synchronizer synchronizer{specification};
  std::deque<troupe::Operation> active;
};

}  // namespace support
