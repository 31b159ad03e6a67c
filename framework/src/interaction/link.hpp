#pragma once

#include <exception>
#include <span>
#include <string>
#include <variant>

#include "interaction/family.hpp"
#include "interaction/machine/moves.hpp"

// How a driver's moves reach the machine. In one process they are applied at once. In a cluster
// they are written to a log, and every node applies them to its own copy of the machine when they
// come back. So a driver makes a move and then waits until the state shows the answer, which in one
// process it already does.
namespace troupe::detail {

class Cluster;
class Script;

using AnyMove =
    std::variant<move::Enrol*, move::Withdraw*, move::GuardsChecked*, move::RecheckGuards*,
                 move::RoleStopped*, move::Raise*, move::AssertionChecked*, move::Resolved*,
                 move::Compensated*, move::RolledBack*, move::BackedOff*, move::Finished*,
                 move::AddCompensation*, move::Send*, move::Receive*, move::CancelRequest*,
                 move::PutBack*, move::LockWait*, move::Stalled*, move::Pledge*, move::Decline*,
                 move::GuardsDelayed*, move::AwaitOffers*>;

// The link of one family of runs in a cluster.
class ClusterLink {
 public:
  ClusterLink(const ClusterLink&) = delete;
  ClusterLink& operator=(const ClusterLink&) = delete;

  [[nodiscard]] virtual Cluster& cluster() const noexcept = 0;
  [[nodiscard]] virtual const std::string& node_name() const noexcept = 0;
  // No node sees a cycle of waits that goes through others, so a wait this long counts as one.
  [[nodiscard]] virtual Duration lock_timeout() const noexcept = 0;

  // These need the family's lock.

  virtual void post(AnyMove move, Effects& effects) noexcept = 0;
  // How long a move may take to come back while all is well.
  [[nodiscard]] virtual Duration answer_time() const noexcept = 0;
  // Whether the link has only just been seen to work, and the run has no other player here.
  [[nodiscard]] virtual bool may_confirm_with_enrolment(const LocalRun& run) const noexcept = 0;
  // A ClusterError if the node cannot start such a run now, or else null.
  [[nodiscard]] virtual std::exception_ptr obstacle_to(const LocalRun& run) const = 0;
  // Why players on other nodes may be unable to come, or nothing.
  [[nodiscard]] virtual std::string explain_absence(const Script& script) const = 0;
  // Every node has the machine's own, which must stay as it is.
  [[nodiscard]] virtual std::unique_ptr<Message> copy(const Message& packed) const = 0;

  // These run the application's code, or wait for its store, so they are called without the lock.

  virtual void pack(const LocalRun& run, Raising& fault) = 0;
  virtual void unpack(const LocalRun& run, std::span<Raising> faults) = 0;
  [[nodiscard]] virtual std::unique_ptr<Message> pack(const LocalRun& run, const ChannelId& channel,
                                                      std::unique_ptr<Message> message) = 0;
  [[nodiscard]] virtual std::unique_ptr<Message> unpack(const LocalRun& run,
                                                        const ChannelId& channel,
                                                        const Message& packed) = 0;
  // Throws UsageError unless the channel's values can travel.
  virtual void require_bound(const LocalRun& run, const ChannelId& channel) const = 0;
  // Makes what the run's transaction has prepared outlast the process. If it throws, nothing is
  // prepared any more.
  virtual void make_vote_durable(LocalRun& run) = 0;
  // Lets go of what it has kept for the top-level run.
  virtual void forget_payloads() noexcept = 0;

 protected:
  ClusterLink() = default;
  ~ClusterLink() = default;
};

// Passes the machine's orders on to the drivers of this process.
void deliver(Orders& orders, Effects& effects) noexcept;

// Makes a move, under the family's lock.
template <class Move>
[[gnu::always_inline]] inline void post(Family& family, Move& move, Effects& effects) {
  if (family.cluster != nullptr) [[unlikely]] {
    return family.cluster->post(&move, effects);
  }
  const Participant* mover = nullptr;
  if constexpr (requires { move.who; }) mover = move.who;
  Orders orders{mover};
  apply(move, orders);
  if (!orders.is_empty()) deliver(orders, effects);
}

}  // namespace troupe::detail
