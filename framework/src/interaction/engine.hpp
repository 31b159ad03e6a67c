#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "interaction/cluster.hpp"
#include "interaction/local_run.hpp"
#include "interaction/script.hpp"

namespace troupe::detail {

// The inside of an Interaction: its script, and in one process a RunSlot for each key and enclosing
// run in use.
class Engine : public std::enable_shared_from_this<Engine> {
 public:
  // The machine's state for them, and what their players share.
  struct RunSlot : ListLink<> {
    explicit RunSlot(const Script& script) : state{script.plan}, run{script, state} {
      state.local = &run;
    }
    void place_in(LocalRun* parent, const std::string& key) {
      run.place_in(parent, key);
      state.place_in(parent != nullptr ? &parent->state : nullptr);
    }

    RunState state;
    LocalRun run;
    std::size_t users = 0;  // Players that are in `play` here. Guarded by the engine's lock.
  };

  // Keeps a slot in being.
  class Lease {
   public:
    Lease(Engine& engine, LocalRun* parent, const std::string& key)
        : engine_{engine},
          slot_{parent == nullptr && key.empty() ? engine.plain_ : engine.acquire(parent, key)} {}
    ~Lease() {
      if (&slot_ != &engine_.plain_) engine_.release(slot_);
    }
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;

    [[nodiscard]] LocalRun& run() const noexcept { return slot_.run; }

   private:
    Engine& engine_;
    RunSlot& slot_;
  };

  Engine(Script script, std::shared_ptr<Cluster> its_cluster)
      : cluster{std::move(its_cluster)}, script_{std::move(script)}, plain_{script_} {}

  // Makes an engine that `all` will list.
  [[nodiscard]] static std::shared_ptr<Engine> make(Script script,
                                                    std::shared_ptr<Cluster> cluster = nullptr);
  [[nodiscard]] static std::vector<std::shared_ptr<Engine>> all();

  [[nodiscard]] const Script& script() const noexcept { return script_; }

  const std::shared_ptr<Cluster> cluster;  // Null unless it is bound to a node.

  // Calls `visit(run, effects)` for every run that may have a player of this process, under its
  // family's lock.
  template <class Visit>
  void for_each_run(const Visit& visit) {
    script_.resource.touch(Touch::write);
    if (cluster) return cluster->for_each_run(script_, visit);
    for (const std::shared_ptr<Cluster>& host : hosts()) host->for_each_run(script_, visit);
    Effects effects;
    const auto visit_locked = [&](LocalRun& run) {
      const std::lock_guard guard{*run.family};
      run.family->touch(Touch::write);
      visit(run, effects);
    };
    visit_locked(plain_.run);
    const std::lock_guard guard{mutex_};
    for (RunSlot& slot : slots_by_age_) visit_locked(slot.run);
  }

  // The same, but it holds up no player for long however many keys are in use. So it may miss a run
  // that begins meanwhile, or come to one twice.
  void look_at_each_run(const std::function<void(const LocalRun&)>& look);

  // It is played inside a run of this cluster, whose copy of the machine then has its state.
  void add_host(const std::shared_ptr<Cluster>& host);

 private:
  struct Address {
    const LocalRun* parent;
    std::string_view key;  // The slot's own copy.
    bool operator==(const Address&) const = default;
  };
  struct AddressHash {
    std::size_t operator()(const Address& address) const noexcept {
      return std::hash<std::string_view>{}(address.key) ^
             std::hash<const LocalRun*>{}(address.parent);
    }
  };
  using Slots = std::unordered_map<Address, std::unique_ptr<RunSlot>, AddressHash>;

  [[nodiscard]] RunSlot& acquire(LocalRun* parent, const std::string& key);
  void release(RunSlot& slot) noexcept;
  [[nodiscard]] std::vector<std::shared_ptr<Cluster>> hosts();

  const Script script_;
  RunSlot plain_;  // No key and no enclosing run: the common case needs no look-up.

  UntrackedSpinLock mutex_;  // Taken before a family's.
  Slots slots_;
  List<RunSlot> slots_by_age_;  // The same, in an order that a simulation can repeat.
  std::vector<Slots::node_type> spare_;
  std::vector<std::weak_ptr<Cluster>> hosts_;
};

}  // namespace troupe::detail
