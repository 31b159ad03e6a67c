#include "interaction/engine.hpp"

#include <utility>

#include "runtime/fork.hpp"
#include "runtime/weak_list.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t max_spare_lanes = 64;

constinit std::mutex registry_mutex;
const HeldAcrossFork<registry_mutex> registry_across_fork;

// Never destroyed, because a static Watchdog may outlive it.
std::vector<std::weak_ptr<Engine>>& registry() {
  static auto* const engines = new std::vector<std::weak_ptr<Engine>>;
  return *engines;
}

}  // namespace

std::shared_ptr<Engine> Engine::make(Script script, std::shared_ptr<Venue> venue) {
  auto engine =
      std::allocate_shared<Engine>(OwnLines<Engine>{}, std::move(script), std::move(venue));
  const std::lock_guard guard{registry_mutex};
  add_sweeping(registry(), engine);
  return engine;
}

std::vector<std::shared_ptr<Engine>> Engine::all() {
  std::vector<std::shared_ptr<Engine>> living;
  const std::lock_guard guard{registry_mutex};
  living.reserve(registry().size());
  for (const std::weak_ptr<Engine>& entry : registry()) {
    if (std::shared_ptr<Engine> engine = entry.lock()) living.push_back(std::move(engine));
  }
  return living;
}

Lane& Engine::acquire(Run* parent, const std::string& key) {
  const std::lock_guard guard{mutex_};
  auto entry = lanes_.find({parent, key});
  if (entry == lanes_.end() && spare_.empty()) {
    spare_.reserve(max_spare_lanes);
    auto lane = std::make_unique<Lane>(script_);
    lane->run().place(parent, key);
    const Address address{parent, lane->run().key()};
    entry = lanes_.emplace(address, std::move(lane)).first;
  } else if (entry == lanes_.end()) {
    Lanes::node_type node = std::move(spare_.back());
    spare_.pop_back();
    Run& run = node.mapped()->run();
    run.place(parent, key);
    node.key() = {parent, run.key()};
    entry = lanes_.insert(std::move(node)).position;
  }
  ++entry->second->users;
  return *entry->second;
}

void Engine::release(Lane& lane) noexcept {
  Lanes::node_type node;  // Destroyed, if it is not kept, once the lock is free.
  const std::lock_guard guard{mutex_};
  if (--lane.users > 0) return;
  node = lanes_.extract({lane.run().parent(), lane.run().key()});
  if (spare_.size() < max_spare_lanes) spare_.push_back(std::move(node));
}

}  // namespace troupe::detail
