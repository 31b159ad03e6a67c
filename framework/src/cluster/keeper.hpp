#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cluster/session.hpp"
#include "cluster/settler.hpp"
#include "troupe/runtime.hpp"

namespace troupe::cluster::detail {

// The fiber that keeps a node in its cluster. It joins, starts the couriers, watches the time, and
// joins again whenever the node is cut off. Its public members are guarded by the node's lock.
class Keeper {
 public:
  // Starts the node's thread. Throws as Settler does.
  Keeper(NodeState& node, bool retiring);

  // Leaves the cluster, and returns when the node's players have left their runs. Without the lock.
  void close() noexcept;

  [[nodiscard]] bool is_joined() const noexcept {
    return session && session->settled && !session->has_ended();
  }
  [[nodiscard]] const std::string& why_absent() const noexcept {
    return session && session->has_ended() ? session->why_ended : absence_;
  }

  Settler settler;
  std::shared_ptr<Session> session;
  std::vector<std::shared_ptr<Session>> sessions;  // That one, and those that still have players.
  bool has_joined = false;
  bool closing = false;
  bool has_left_in_order = false;  // With all that it had to say written.
  std::exception_ptr refusal;      // Why it has given up.
  WaitQueue awaiting;              // Any of those to change.

 private:
  struct LogCourier {
    std::shared_ptr<OpenLog> log;
    Player player;
  };

  void keep() noexcept;
  void serve(NodeLock& lock);
  [[nodiscard]] Player spawn_courier(std::function<void(Session&)> work);
  // Returns when there may be something more to do.
  void watch_over(NodeLock& lock, TimePoint limit = never);
  void tend_log_couriers(NodeLock& lock);
  void settle(NodeLock& lock);
  void take_leave(NodeLock& lock);
  [[nodiscard]] bool have_old_players_left();

  NodeState& node_;
  std::string absence_;
  std::vector<LogCourier> log_couriers_;
  std::unique_ptr<Runtime> runtime_;
  std::optional<Player> fiber_;
};

}  // namespace troupe::cluster::detail
