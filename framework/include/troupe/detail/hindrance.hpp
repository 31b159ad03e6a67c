#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "troupe/transaction_id.hpp"

// What the ready-made subatomic types say of their operations, so that waiting for them is cheap.
namespace troupe::detail {

// A set of a type's operations, one bit each.
using OperationKinds = std::uint8_t;
inline constexpr OperationKinds no_operations = 0;
inline constexpr OperationKinds all_operations = 0xff;

// Transactions that have not used an object, and make equal requests of it, get equal answers. So
// they stand in a line, and only the first of them looks. That needs a `kind` of one bit.
struct OperationRequest {
  OperationKinds kind = all_operations;
  std::int64_t amount = 0;
  bool blind = false;  // It tells its caller nothing about the object.
};

// Why an operation cannot go on, if it cannot.
struct Hindrance {
  // There is none if there are no blockers. Nothing but the end of all of them can help.
  [[nodiscard]] static Hindrance until_all_end(std::vector<TransactionId> blockers,
                                               OperationKinds rivals) noexcept {
    const bool stands = !blockers.empty();
    return {stands, std::move(blockers), rivals, false};
  }
  // Any change to the object may help.
  [[nodiscard]] static Hindrance until_change(std::vector<TransactionId> blockers,
                                              OperationKinds rivals) noexcept {
    return {true, std::move(blockers), rivals, true};
  }

  bool stands = false;
  std::vector<TransactionId> blockers = {};
  OperationKinds rivals = all_operations;  // Those by which other transactions become blockers.
  bool any_change_helps = true;
};

}  // namespace troupe::detail
