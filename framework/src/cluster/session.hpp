#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>

#include "cluster/locked.hpp"
#include "cluster/outbox.hpp"
#include "interaction/part.hpp"
#include "transaction/stable_storage.hpp"

namespace troupe::cluster::detail {

class Contingent;
class Delegate;
class Share;

// What a node keeps from one session to the next.
struct Home {
  // How it signs what it prepares.
  [[nodiscard]] std::string signature() const {
    return "the node \"" + options.name + "\" in the namespace \"" + access.name_space + "\"";
  }
  // How long one endpoint has to answer.
  [[nodiscard]] Duration attempt() const {
    return std::min<std::chrono::milliseconds>(std::chrono::milliseconds{options.lease} / 4,
                                               std::chrono::seconds{2});
  }

  const Access access;
  const NodeOptions options;
  std::shared_ptr<StableStorage> storage = nullptr;

  std::mutex mutex = {};  // Guards everything in a node that can change.
  WaitQueue keeper = {};
  std::map<std::string, std::shared_ptr<const Bound>> bounds = {};
  std::vector<std::shared_ptr<Share>> doubts = {};  // Prepared, and cut off before the decision.
  std::set<std::string> kept =
      {};  // Runs whose commit the store failed in, and needs after a restart.
};

// A player, from its top-level `play` to the end of that.
struct Guest {
  std::string ticket;
  Delegate* outermost = nullptr;
  Delegate* innermost = nullptr;
  bool queued = false;                                   // From its enrolment until it gives up.
  std::shared_ptr<const Replica> latest_cast = nullptr;  // Of top-level runs.
  WaitQueue bell = {};
  std::uint64_t requests = 0;
  std::map<std::uint64_t, std::unique_ptr<Task>> compensations = {};  // The player's own.
};

// One incarnation of a node: what it knows, what it has yet to say, and its players. It does no
// I/O, and every call needs the node's lock.
class Session {
 public:
  Session(Home& its_home, Incarnation its_incarnation, Etcd::Lease its_lease, TimePoint granted_at);

  std::uint64_t post(Outbox::Item item, Locked& locked);
  void announce(const Bound& bound, Locked& locked);
  [[nodiscard]] bool is_back(std::uint64_t item) const noexcept {
    return has_ended() || outbox.is_back(item);
  }

  void hear(std::vector<KeyValue> changes, Locked& locked);
  void hear(Snapshot snapshot, Locked& locked);
  void renewed(TimePoint sent_at, Locked& locked);
  // When it must take itself for cut off, well before the others can take it for lost.
  [[nodiscard]] TimePoint expiry() const;
  // Interrupts its players, which then undo their runs alone.
  void end(const std::string& why, Locked& locked);
  [[nodiscard]] bool has_ended() const noexcept { return !why_ended.empty(); }

  // What earlier incarnations prepared has been settled, so their runs can go.
  void declare_settled(Locked& locked);
  // Cleans up without waiting for the node whose turn it is.
  void tidy_up(Locked& locked);
  // Has a run formed if the lane has a cast: by the node of its first role, unless one is
  // `pressed`.
  void consider(const std::string& lane, Locked& locked, const Bound* pressed = nullptr);
  [[nodiscard]] bool request_stop(const Script& script, const Stoppage& which, Locked& locked);
  // How another node's definition differs, or nothing.
  [[nodiscard]] std::string dissent(const Bound& bound) const;
  // Throws ClusterError if this node must not play it.
  void require_agreement(const Bound& bound) const;

  Home& home;
  const Incarnation incarnation;
  const Etcd::Lease lease;
  const std::string own_key;
  Mirror mirror;
  Outbox outbox;
  WaitQueue writer;
  std::string why_ended;
  std::string last_trouble;  // With etcd.
  bool settled = false;

  std::uint64_t tickets = 0;
  std::map<std::string, Guest*> guests;
  std::map<std::string, std::shared_ptr<Contingent>> contingents;  // By run.
  std::set<std::pair<TimePoint, Share*>> deadlines;

 private:
  void absorb(const Mirror::News& news, Locked& locked);
  void attach(const std::shared_ptr<Replica>& replica, Locked& locked);
  void tend(const std::string& run, Locked& locked);
  void tend_all(Locked& locked);
  void compare_definitions();

  TimePoint renewed_at_;
  bool tidying_ = false;
  std::map<std::string, std::set<std::pair<Move::Kind, Incarnation>>> tended_;  // By run.
  std::set<std::string> cleaned_;
  std::map<std::string, std::pair<std::string, bool>> dissents_;  // And whether it is in the wrong.
};

}  // namespace troupe::cluster::detail
