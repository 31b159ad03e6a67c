#pragma once

#include "database/tables.hpp"
#include "transaction/transaction.hpp"
#include "troupe/map.hpp"

namespace troupe::detail {

// Bytes that are stored as they are, so that a database has the stored form of a Map.
struct Encoded {
  std::string bytes;
  [[nodiscard]] auto operator<=>(const Encoded&) const = default;
};

template <>
struct BuiltInFormat<Encoded> {
  static void write(Encoder& out, const Encoded& value) { out.bytes += value.bytes; }
  static Encoded read(Decoder& in) { return {std::string{in.rest()}}; }
};

// Two-phase locking: a Map, and transactions of the usual kind with a handle for a scope.
class LockingTables final : public Tables {
 public:
  using Tables::Tables;
  [[nodiscard]] std::unique_ptr<Session> begin(PlayerState& player) override;

  Map<Encoded, Encoded> map{name};
};

}  // namespace troupe::detail
