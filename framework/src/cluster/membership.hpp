#pragma once

#include <map>
#include <memory>

#include "cluster/keeper.hpp"
#include "interaction/cluster.hpp"
#include "runtime/inspectable.hpp"

namespace troupe::cluster::detail {

// The inside of a Node: what the application and its interactions call.
class Membership final : public Cluster,
                         public troupe::detail::Inspectable,
                         public std::enable_shared_from_this<Membership> {
 public:
  // One that is `retiring` joins only to give up what the cluster keeps for its name.
  Membership(Access access, NodeOptions options, bool retiring = false);
  ~Membership() = default;
  Membership(const Membership&) = delete;
  Membership& operator=(const Membership&) = delete;

  void close() noexcept;
  [[nodiscard]] Interaction bind(const Script& script, std::vector<Carrier> carriers);
  [[nodiscard]] bool wait_until_joined(TimePoint deadline);
  [[nodiscard]] const Keeper& keeper() const noexcept { return keeper_; }

  [[nodiscard]] std::unique_ptr<ClusterPlace> place(const std::shared_ptr<Engine>& engine,
                                                    std::size_t role, const std::string& key,
                                                    const RoleDriver* outer) override;
  [[nodiscard]] bool request_stop(const Script& script, const Key* key) override;
  void note_change_of_switch() noexcept override;
  void for_each_run(const Script& script,
                    const std::function<void(LocalRun&, Effects&)>& visit) override;
  void look_at_each_run(const Script& script,
                        const std::function<void(const LocalRun&)>& look) override;
  void add_to(troupe::Snapshot& snapshot) override;

 private:
  // Null if it is not bound here.
  [[nodiscard]] std::shared_ptr<const Bound> find_bound(const Script& script) const;
  [[nodiscard]] std::shared_ptr<const Bound> adopt_unbound(const std::shared_ptr<Engine>& engine,
                                                           const RoleDriver& outer);

  const Simulator* const simulator_ = PlayerState::current().simulator;
  NodeState node_;
  std::map<const Engine*, std::weak_ptr<const Bound>> unbound_;  // Those that are being played.
  std::uint64_t unbound_played_ = 0;
  Keeper keeper_;
};

}  // namespace troupe::cluster::detail
