#include "cluster/simulated_coordinator.hpp"

#include <algorithm>
#include <map>

#include "cluster/node_lock.hpp"

namespace troupe::cluster::detail {
namespace {

// As much of etcd as Troupe uses. It never compacts its history.
class MemoryStore {
 public:
  struct LeaseState {
    std::chrono::seconds length;
    TimePoint expiry;
  };
  struct LinkState {
    TimePoint down_until = {};
    std::int64_t lease = 0;  // The latest that was granted over it.
    std::chrono::seconds lease_length{0};
  };

  void commit(const std::vector<Operation>& operations, Effects& effects) {
    std::vector<const Operation*> due;
    for (const Operation& operation : operations) {
      if (operation.only_if_present.empty() || keys.contains(operation.only_if_present))
        due.push_back(&operation);
    }
    ++revision;
    for (const Operation* operation : due) {
      if (operation->erase_to.empty()) {
        put(*operation, effects);
        continue;
      }
      const auto end = keys.lower_bound(operation->erase_to);
      for (auto entry = keys.lower_bound(operation->key); entry != end;)
        entry = erase(entry, effects);
    }
  }

  void end_lease(std::int64_t lease, Effects& effects) {
    if (leases.erase(lease) == 0) return;
    ++revision;
    for (auto entry = keys.begin(); entry != keys.end();)
      entry = entry->second.lease == lease ? erase(entry, effects) : std::next(entry);
  }

  // Returns when the next will expire.
  TimePoint expire_leases(Effects& effects) {
    TimePoint next = never;
    for (const auto& [id, lease] : std::map{leases}) {
      if (lease.expiry <= now()) {
        end_lease(id, effects);
      } else {
        next = std::min(next, lease.expiry);
      }
    }
    return next;
  }

  NodeMutex mutex;
  Revision revision = 1;
  std::map<std::string, KeyValue> keys;
  std::vector<KeyValue> history;
  std::map<std::int64_t, LeaseState> leases;
  std::int64_t leases_granted = 0;
  std::map<std::string, LinkState> links;
  std::map<std::string, WaitQueue> watchers;  // By prefix.

 private:
  using Position = std::map<std::string, KeyValue>::iterator;

  void put(const Operation& operation, Effects& effects) {
    KeyValue& entry = keys[operation.key];
    entry = {operation.key, operation.value,   entry.created != 0 ? entry.created : revision,
             revision,      entry.version + 1, operation.lease};
    record(entry, effects);
  }

  Position erase(Position entry, Effects& effects) {
    record({.key = entry->first, .modified = revision, .deleted = true}, effects);
    return keys.erase(entry);
  }

  void record(const KeyValue& change, Effects& effects) {
    history.push_back(change);
    for (auto& [prefix, queue] : watchers) {
      if (change.key.starts_with(prefix)) wake_all(queue, effects);
    }
  }
};

class SimulatedCoordinator final : public Coordinator {
 public:
  SimulatedCoordinator(Simulator& simulator, std::shared_ptr<MemoryStore> store,
                       const std::string& link)
      : simulator_{simulator}, store_{std::move(store)}, link_{store_->links[link]} {}

  Lease grant(std::chrono::seconds wanted, TimePoint deadline) override {
    NodeLock lock{store_->mutex};
    reach(deadline, lock);
    link_.lease = ++store_->leases_granted;
    link_.lease_length = wanted;
    store_->leases[link_.lease] = {wanted, now() + wanted};
    return {link_.lease, wanted};
  }

  std::optional<TimePoint> renew(std::int64_t lease, TimePoint deadline) override {
    NodeLock lock{store_->mutex};
    reach(deadline, lock);
    const auto found = store_->leases.find(lease);
    if (found == store_->leases.end()) return std::nullopt;
    found->second.expiry = now() + found->second.length;
    return now();
  }

  void revoke(std::int64_t lease, TimePoint deadline) override {
    NodeLock lock{store_->mutex};
    reach(deadline, lock);
    store_->end_lease(lease, lock);
  }

  Result transact(const std::string& key, Revision modified,
                  const std::vector<Operation>& operations, TimePoint deadline) override {
    NodeLock lock{store_->mutex};
    reach(deadline, lock);
    // A node that fails to join only throws, so the writes that follow its claim are the ones to
    // harm.
    const std::optional<Mishap> mishap =
        modified != 0 ? simulator_.at_cluster_write(PlayerState::current()) : std::nullopt;
    if (mishap && !mishap->request_arrives) suffer(*mishap, lock);
    const auto found = store_->keys.find(key);
    const KeyValue witness = found != store_->keys.end() ? found->second : KeyValue{};
    const bool succeeded = witness.modified == modified;
    if (succeeded) store_->commit(operations, lock);
    if (mishap) suffer(*mishap, lock);
    return {succeeded, store_->revision, witness};
  }

  Listing read(const std::string& prefix, Duration patience) override {
    NodeLock lock{store_->mutex};
    reach(deadline_after(patience), lock);
    Listing listing{store_->revision, {}};
    const auto end = store_->keys.lower_bound(end_of(prefix));
    for (auto entry = store_->keys.lower_bound(prefix); entry != end; ++entry)
      listing.entries.push_back(entry->second);
    return listing;
  }

  bool watch(const std::string& prefix, Revision revision,
             const std::function<void(std::vector<KeyValue>)>& receive,
             const std::function<bool()>& /*expecting*/) override {
    const PlayerState& player = PlayerState::current();
    NodeLock lock{store_->mutex};
    for (;;) {
      reach(never, lock);
      std::vector<KeyValue> changes = changes_after(revision, prefix);
      revision = store_->revision;
      if (changes.empty()) {
        lock.wait(store_->watchers[prefix], player.receptive(), store_->expire_leases(lock));
        continue;
      }
      const Released released{lock, player.unshielded};
      player.allow_preemption();
      receive(std::move(changes));
    }
  }

  [[nodiscard]] std::string identity() const override { return "simulated"; }

 private:
  // Waits while the link is down.
  void reach(TimePoint deadline, NodeLock& lock) {
    do {
      const TimePoint until = std::min(deadline, link_.down_until);
      const Released released{lock, PlayerState::current().unshielded};
      if (now() < until) {
        sleep_until(until);
      } else {
        checkpoint();
      }
    } while (now() < std::min(deadline, link_.down_until));
    if (now() < link_.down_until) throw ClusterError{"its simulated link is down"};
    store_->expire_leases(lock);
  }

  [[noreturn]] void suffer(const Mishap& mishap, Effects& effects) {
    const std::chrono::milliseconds lease = link_.lease_length;
    link_.down_until = now() + (mishap.loss == Mishap::Loss::link_briefly ? lease / 4 : lease * 2);
    if (mishap.loss == Mishap::Loss::node) store_->end_lease(link_.lease, effects);
    throw ClusterError{"its simulated link has gone down"};
  }

  [[nodiscard]] std::vector<KeyValue> changes_after(Revision revision,
                                                    const std::string& prefix) const {
    std::vector<KeyValue> changes;
    const std::vector<KeyValue>& history = store_->history;
    for (auto change = std::ranges::upper_bound(history, revision, {}, &KeyValue::modified);
         change != history.end(); ++change) {
      if (change->key.starts_with(prefix)) changes.push_back(*change);
    }
    return changes;
  }

  Simulator& simulator_;
  const std::shared_ptr<MemoryStore> store_;
  MemoryStore::LinkState& link_;
};

}  // namespace

std::unique_ptr<Coordinator> connect_simulated(Simulator& simulator, const std::string& link) {
  if (!simulator.coordinator) simulator.coordinator = std::make_shared<MemoryStore>();
  return std::make_unique<SimulatedCoordinator>(
      simulator, std::static_pointer_cast<MemoryStore>(simulator.coordinator), link);
}

}  // namespace troupe::cluster::detail
