#pragma once

#include <list>
#include <map>

#include "database/tables.hpp"
#include "transaction/transaction.hpp"
#include "troupe/map.hpp"

namespace troupe::detail {

// Bytes that are stored as they are, so that a database has the stored form of a Map.
struct Encoded {
  std::string bytes;
  [[nodiscard]] bool operator<(const Encoded& other) const {
    return EncodedOrder{}(bytes, other.bytes);
  }
};

template <>
struct BuiltInFormat<Encoded> {
  static void write(Encoder& out, const Encoded& value) { out.bytes += value.bytes; }
  static Encoded read(Decoder& in) { return {std::string{in.rest()}}; }
};

// Two-phase locking: a Map, and transactions of the usual kind with a handle for a scope.
class LockingTables final : public Tables {
 public:
  explicit LockingTables(std::string its_name);
  [[nodiscard]] std::unique_ptr<Session> begin(PlayerState& player) override;
  [[nodiscard]] std::unique_ptr<Session> begin_read_only(PlayerState& player) override;
  [[nodiscard]] bool has_snapshots() const;

  Map<Encoded, Encoded> map{name};

 private:
  class SnapshotSession;
  using Value = std::shared_ptr<const Encoded>;  // Null if absent.
  // The values that commits have replaced since it was taken. Any other is as last committed.
  using Snapshot = std::map<Encoded, Value>;

  std::list<Snapshot> snapshots_;  // Under the map's view lock.
};

}  // namespace troupe::detail
