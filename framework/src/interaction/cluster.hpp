#pragma once

#include <functional>
#include <memory>
#include <string>

#include "interaction/local_run.hpp"
#include "troupe/interaction.hpp"

namespace troupe::detail {

// A player's place in a cluster's copy of the machine, for the length of a call to `play`.
class ClusterPlace {
 public:
  virtual ~ClusterPlace() = default;
  ClusterPlace(const ClusterPlace&) = delete;
  ClusterPlace& operator=(const ClusterPlace&) = delete;

  [[nodiscard]] virtual Participant& participant() const noexcept = 0;
  [[nodiscard]] virtual LocalRun& run() const noexcept = 0;

 protected:
  ClusterPlace() = default;
};

// What an interaction needs of the node that it is bound to.
class Cluster {
 public:
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;

  // `outer` is the player's driver in the enclosing run, if any. Throws UsageError or ClusterError.
  [[nodiscard]] virtual std::unique_ptr<ClusterPlace> place(const std::shared_ptr<Engine>& engine,
                                                            std::size_t role,
                                                            const std::string& key,
                                                            const RoleDriver* outer) = 0;
  // On any node. A null `key` is any.
  [[nodiscard]] virtual bool request_stop(const Script& script, const Key* key) = 0;
  // The application has set or cleared a switch of a bound interaction.
  virtual void note_change_of_switch() noexcept = 0;
  // Of those in which this process has a player, under the node's lock.
  virtual void for_each_run(const Script& script,
                            const std::function<void(LocalRun&, Effects&)>& visit) = 0;
  // The same, but it lets go of the lock now and then.
  virtual void look_at_each_run(const Script& script,
                                const std::function<void(const LocalRun&)>& look) = 0;

 protected:
  Cluster() = default;
  ~Cluster() = default;
};

}  // namespace troupe::detail
