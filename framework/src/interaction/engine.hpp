#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "interaction/lane.hpp"
#include "interaction/script.hpp"

namespace troupe::detail {

// The inside of an Interaction: its script, and a lane for each key and enclosing run in use.
class Engine {
 public:
  // Keeps a lane in being.
  class Lease {
   public:
    Lease(Engine& engine, Run* parent, const std::string& key)
        : engine_{engine},
          lane_{parent == nullptr && key.empty() ? engine.plain_ : engine.acquire(parent, key)} {}
    ~Lease() {
      if (&lane_ != &engine_.plain_) engine_.release(lane_);
    }
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;

    [[nodiscard]] Lane& lane() const noexcept { return lane_; }

   private:
    Engine& engine_;
    Lane& lane_;
  };

  Engine(Script script, std::shared_ptr<Venue> its_venue)
      : venue{std::move(its_venue)}, script_{std::move(script)}, plain_{script_} {}

  // Makes an engine that `all` will list.
  [[nodiscard]] static std::shared_ptr<Engine> make(Script script,
                                                    std::shared_ptr<Venue> venue = nullptr);
  [[nodiscard]] static std::vector<std::shared_ptr<Engine>> all();

  [[nodiscard]] const Script& script() const noexcept { return script_; }

  const std::shared_ptr<Venue> venue;  // Null for one that is played in this process alone.

  // Calls `visit(run, effects)` for every lane, under its family's lock.
  template <class Visit>
  void for_each_run(const Visit& visit) {
    script_.resource.touch(Touch::write);
    Effects effects;
    const auto visit_locked = [&](Run& run) {
      const std::lock_guard guard{run.family().mutex};
      run.family().touch(Touch::write);
      visit(run, effects);
    };
    visit_locked(plain_.run());
    const std::lock_guard guard{mutex_};
    for (const auto& [address, lane] : lanes_) visit_locked(lane->run());
  }

 private:
  struct Address {
    const Run* parent;
    std::string_view key;  // The lane's own copy.
    bool operator==(const Address&) const = default;
  };
  struct AddressHash {
    std::size_t operator()(const Address& address) const noexcept {
      return std::hash<std::string_view>{}(address.key) ^ std::hash<const Run*>{}(address.parent);
    }
  };
  using Lanes = std::unordered_map<Address, std::unique_ptr<Lane>, AddressHash>;

  [[nodiscard]] Lane& acquire(Run* parent, const std::string& key);
  void release(Lane& lane) noexcept;

  const Script script_;
  Lane plain_;  // No key and no enclosing run: the common case needs no look-up.

  UntrackedSpinLock mutex_;  // Taken before a family's.
  Lanes lanes_;
  std::vector<Lanes::node_type> spare_;
};

}  // namespace troupe::detail
