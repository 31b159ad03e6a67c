#include "interaction/engine.hpp"

#include <algorithm>
#include <utility>

#include "interaction/latch.hpp"
#include "runtime/lock_sharing.hpp"
#include "runtime/registry.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t max_spare_slots = 64;

}  // namespace

std::shared_ptr<Engine> Engine::make(Script script, std::shared_ptr<Cluster> cluster) {
  auto engine =
      std::allocate_shared<Engine>(OwnLines<Engine>{}, std::move(script), std::move(cluster));
  for (const std::shared_ptr<Latch>& stop : engine->script().stops) stop->govern(engine);
  for (const std::shared_ptr<Latch>& hold : engine->script().holds) hold->govern(engine);
  WeakRegistry<Engine>::add(engine);
  return engine;
}

std::vector<std::shared_ptr<Engine>> Engine::all() { return WeakRegistry<Engine>::all(); }

void Engine::look_at_each_run(const std::function<void(const LocalRun&)>& look) {
  script_.resource.touch(Touch::write);
  if (cluster) return cluster->look_at_each_run(script_, look);
  for (const std::shared_ptr<Cluster>& host : hosts()) host->look_at_each_run(script_, look);
  const auto look_locked = [&](const LocalRun& run) {
    const std::lock_guard guard{*run.family};
    run.family->touch(Touch::write);
    look(run);
  };
  look_locked(plain_.run);
  // If the table grows meanwhile its runs change buckets, and all are looked at again.
  std::unique_lock guard{mutex_};
  LockSharing sharing;
  for (std::size_t bucket = 0; bucket < slots_.bucket_count() && !slots_.empty();) {
    for (auto slot = slots_.begin(bucket); slot != slots_.end(bucket); ++slot)
      look_locked(slot->second->run);
    ++bucket;
    if (!sharing.is_due()) continue;
    const std::size_t buckets = slots_.bucket_count();
    sharing.let_others_in(guard);
    if (slots_.bucket_count() != buckets) bucket = 0;
  }
}

[[gnu::noinline]] Engine::RunSlot& Engine::acquire(LocalRun* parent, const std::string& key) {
  const std::lock_guard guard{mutex_};
  auto entry = slots_.find({parent, key});
  if (entry == slots_.end() && spare_.empty()) {
    spare_.reserve(max_spare_slots);
    auto slot = std::make_unique<RunSlot>(script_);
    slot->place_in(parent, key);
    const Address address{parent, slot->run.key};
    entry = slots_.emplace(address, std::move(slot)).first;
  } else if (entry == slots_.end()) {
    Slots::node_type node = std::move(spare_.back());
    spare_.pop_back();
    node.mapped()->place_in(parent, key);
    node.key() = {parent, node.mapped()->run.key};
    entry = slots_.insert(std::move(node)).position;
  }
  if (entry->second->users++ == 0) slots_by_age_.push_back(*entry->second);
  return *entry->second;
}

[[gnu::noinline]] void Engine::release(RunSlot& slot) noexcept {
  Slots::node_type node;  // Destroyed, if it is not kept, once the lock is free.
  const std::lock_guard guard{mutex_};
  if (--slot.users > 0) return;
  slots_by_age_.erase(slot);
  node = slots_.extract({slot.run.parent, slot.run.key});
  if (spare_.size() < max_spare_slots) spare_.push_back(std::move(node));
}

void Engine::add_host(const std::shared_ptr<Cluster>& host) {
  const auto is_same = [&](const std::weak_ptr<Cluster>& known) {
    return !known.owner_before(host) && !host.owner_before(known);
  };
  const std::lock_guard guard{mutex_};
  if (std::ranges::none_of(hosts_, is_same)) add_sweeping(hosts_, host);
}

std::vector<std::shared_ptr<Cluster>> Engine::hosts() {
  std::vector<std::shared_ptr<Cluster>> living;
  const std::lock_guard guard{mutex_};
  for (const std::weak_ptr<Cluster>& entry : hosts_) {
    if (std::shared_ptr<Cluster> host = entry.lock()) living.push_back(std::move(host));
  }
  return living;
}

}  // namespace troupe::detail
