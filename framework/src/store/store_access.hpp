#pragma once

#include "store/catalogue.hpp"
#include "store/journal.hpp"

namespace troupe::detail {

// What a node of a cluster needs of its store.
struct StoreAccess {
  [[nodiscard]] static std::shared_ptr<StableStorage> storage(const Store& store) {
    return store.catalogue_->storage;
  }
  [[nodiscard]] static std::vector<Prepared> undecided(const Store& store) {
    return store.catalogue_->undecided();
  }
  [[nodiscard]] static std::uint64_t identity(const Store& store) {
    return store.catalogue_->identity();
  }
  static void settle(const Store& store, const Prepared& prepared, bool commit) {
    if (commit) store.journal_->note_erasures(prepared.writes);
    store.catalogue_->settle(prepared, commit);
  }
};

}  // namespace troupe::detail
