#pragma once

#include <memory>
#include <optional>

#include "cluster/session.hpp"
#include "interaction/part.hpp"
#include "troupe/runtime.hpp"

namespace troupe::cluster::detail {

// The inside of a Node. membership.cpp has what the application calls, and keeper.cpp the fiber
// that joins, watches the time, and joins again.
class Membership final : public Venue, public std::enable_shared_from_this<Membership> {
 public:
  Membership(Access access, NodeOptions options);
  ~Membership() = default;
  Membership(const Membership&) = delete;
  Membership& operator=(const Membership&) = delete;

  void close() noexcept;
  [[nodiscard]] Interaction bind(const Script& script, std::vector<Carrier> carriers);
  [[nodiscard]] bool wait_until_joined(TimePoint deadline);

  [[nodiscard]] std::shared_ptr<const Ending> play(const Engine& engine, std::size_t role,
                                                   void* object,
                                                   const PlayOptions& options) override;
  [[nodiscard]] bool request_stop(const Engine& engine, const Stoppage& which) override;
  [[nodiscard]] std::vector<Straggler> stragglers(const Engine& engine) override;

 private:
  [[nodiscard]] bool is_joined() const noexcept {
    return session_ && session_->settled && !session_->has_ended();
  }

  void keep() noexcept;
  void serve(Session& session, Locked& locked);
  void watch_over(Session& session, Locked& locked);
  void take_leave(Session& session, Locked& locked);
  [[nodiscard]] bool settle(Session& session, Locked& locked);
  [[nodiscard]] bool have_old_players_left();
  void give_up_doubts(Locked& locked);

  Home home_;
  std::shared_ptr<Session> session_;
  std::vector<std::shared_ptr<Session>>
      sessions_;                // That one, and those that may still have players.
  std::string absence_;         // Why it has not joined.
  std::exception_ptr refusal_;  // Of its first attempt.
  bool has_joined_ = false;
  bool closing_ = false;
  WaitQueue awaiting_;
  std::vector<Prepared> undecided_;  // In the store, from before a restart.

  std::unique_ptr<Runtime> runtime_;
  std::optional<Player> keeper_;
};

}  // namespace troupe::cluster::detail
