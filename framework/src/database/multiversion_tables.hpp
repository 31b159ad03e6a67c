#pragma once

#include <map>

#include "database/tables.hpp"
#include "database/versions.hpp"
#include "runtime/waiter.hpp"
#include "transaction/stable_storage.hpp"

namespace troupe::detail {

// Multiversion timestamps: Versions under one lock, with waiting and the store.
class MultiversionTables final : public Tables {
 public:
  using Tables::Tables;
  [[nodiscard]] std::unique_ptr<Session> begin(PlayerState& player) override;
  [[nodiscard]] std::unique_ptr<Session> begin_read_only(PlayerState& player) override;

  // A Store sets these up while no transaction is open.
  Versions versions;
  std::shared_ptr<const Binding> binding;

 private:
  friend class MultiversionSession;
  class SnapshotSession;

  SpinLock mutex_;
  std::map<Versions::Stamp, Waiter*> ending_;  // Those that wait for their sources.
};

}  // namespace troupe::detail
