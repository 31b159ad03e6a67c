#include "cluster/keeper.hpp"

#include <algorithm>

#include "cluster/couriers.hpp"
#include "cluster/shared_switches.hpp"
#include "cluster/stop_requests.hpp"
#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {
namespace {

constexpr std::chrono::seconds time_to_leave{1};

bool has_stops_under_way(const Session& session) {
  const auto is_stop = [](const Outbox::Item& item) { return item.stop != nullptr; };
  const auto has_one = [&](const auto& each) {
    return std::ranges::any_of(each.second->outbox().items(), is_stop);
  };
  const bool may_have_trip = !session.node.switches.empty() && !session.has_written_chores();
  return may_have_trip || !session.node.stop_requests.empty() ||
         std::ranges::any_of(session.logs, has_one);
}

}  // namespace

Keeper::Keeper(NodeState& node, bool retiring)
    : settler{node, retiring},
      node_{node},
      runtime_{std::make_unique<Runtime>(RuntimeOptions{.name = "node"})} {
  fiber_ = runtime_->spawn("node " + node.options.name, [this] { keep(); });
}

void Keeper::close() noexcept {
  {
    NodeLock lock{node_.mutex};
    closing = true;
    wake_all(node_.keeper, lock);
    wake_all(awaiting, lock);
    // It may be trying to reach etcd.
    if (fiber_ && !session) PrivateAccess::data(*fiber_)->send(signal::alert, lock.wakeups);
  }
  if (fiber_) fiber_->join();
  runtime_.reset();
}

void Keeper::keep() noexcept {
  PlayerState::current().is_internal = true;
  const std::unique_ptr<Coordinator> coordinator = node_.connect();
  NodeLock lock{node_.mutex};
  std::int64_t old_lease = 0;
  while (!closing && !refusal) {
    try {
      std::shared_ptr<Session> fresh;
      {
        const Released released{lock, signal::alert};
        if (old_lease != 0) coordinator->revoke(old_lease, deadline_after(node_.access.patience));
        fresh = begin_session(node_, *coordinator);
      }
      old_lease = fresh->lease.id;
      sessions.push_back(fresh);
      session = std::move(fresh);
    } catch (const Alerted&) {
      break;
    } catch (const std::exception& error) {
      if (!has_joined) refusal = std::current_exception();
      absence_ = "the node " + quoted(node_.options.name) + " is cut off: " + error.what();
    }
    if (session) {
      serve(lock);
      absence_ = std::exchange(session, nullptr)->why_ended;
      if (!has_joined && !refusal) refusal = std::make_exception_ptr(ClusterError{absence_});
    } else if (has_joined && !closing) {
      lock.wait(node_.keeper, signal::none, deadline_after(node_.attempt()));
    }
    wake_all(awaiting, lock);
  }
  if (!refusal) absence_ = "the node " + quoted(node_.options.name) + " has left the cluster";
  settler.give_up_doubts(lock);
  while (!have_old_players_left()) lock.wait(node_.keeper, signal::none);
  const Released released{lock, signal::none};
  try {
    if (old_lease != 0) coordinator->revoke(old_lease, now() + time_to_leave);
  } catch (const ClusterError& error) {
    log(LogLevel::info, std::string{"its lease is left to expire: "} + error.what());
  }
}

// Without the lock.
Player Keeper::spawn_courier(std::function<void(Session&)> work) {
  auto body = [&own = *session, job = std::move(work)] {
    PlayerState::current().is_internal = true;
    try {
      job(own);
    } catch (const Alerted&) {
      return;
    } catch (const std::exception& error) {
      NodeLock lock{own.node.mutex};
      own.end(error.what(), lock);
    }
  };
  return runtime_->spawn("node " + node_.options.name, std::move(body));
}

void Keeper::serve(NodeLock& lock) {
  for (const auto& [name, bound] : node_.bounds) session->announce(*bound, lock);
  serve_stop_requests(*session, lock);
  exchange_switch_news(*session, lock);  // Before any run can start.
  std::vector<Player> couriers;
  {
    const Released released{lock, signal::none};
    for (void (*const work)(Session&) :
         {write_for, renew_lease_of, watch_roster_for, tend_switches_for, survey_for})
      couriers.push_back(spawn_courier(work));
  }
  while (!session->has_ended() && !closing) watch_over(lock);
  const bool unwanted = session->has_ended() && session->settled;
  if (!session->has_ended()) take_leave(lock);
  const std::string why = session->why_ended;
  wake_all(node_.stop_callers, lock);

  const Released released{lock, signal::none};
  for (const LogCourier& courier : std::exchange(log_couriers_, {}))
    couriers.push_back(courier.player);
  for (const Player& courier : couriers) courier.alert();
  try {
    if (unwanted && node_.options.make_safe) node_.options.make_safe();
  } catch (...) {
    log(LogLevel::error, "the safe-state hook threw: " + message_of(std::current_exception()));
  }
  if (unwanted) log(LogLevel::error, why);
  for (const Player& courier : couriers) courier.join();
}

// A node that is cut off takes everyone for silent, so it looks at its own link first.
void Keeper::watch_over(NodeLock& lock, TimePoint limit) {
  if (now() >= session->expiry()) {
    const std::string& trouble = session->last_trouble;
    return session->end(trouble.empty() ? "etcd has not answered in time" : trouble, lock);
  }
  for (const auto& [interaction, log] : session->logs) log->suspect_the_silent(lock);
  if (session->settled) {
    session->close_unused_logs(node_.options.lease, lock);
  } else {
    settle(lock);
  }
  const auto is_closed = [](const LogCourier& courier) { return courier.log->closed; };
  if (!session->unwatched_logs.empty() || std::ranges::any_of(log_couriers_, is_closed))
    return tend_log_couriers(lock);
  if (session->has_ended() || (closing && !session->leaving)) return;
  node_.keeper_alarm = std::min(limit, session->expiry());
  for (const auto& [interaction, log] : session->logs)
    node_.keeper_alarm = std::min(node_.keeper_alarm, log->next_suspicion());
  lock.wait(node_.keeper, signal::none, node_.keeper_alarm);
}

void Keeper::tend_log_couriers(NodeLock& lock) {
  const auto is_open = [](const LogCourier& courier) { return !courier.log->closed; };
  const auto closed = std::ranges::partition(log_couriers_, is_open);
  const std::vector<LogCourier> retired{closed.begin(), closed.end()};
  log_couriers_.erase(closed.begin(), closed.end());
  const std::vector<std::shared_ptr<OpenLog>> unwatched =
      std::exchange(session->unwatched_logs, {});

  const Released released{lock, signal::none};
  for (const std::shared_ptr<OpenLog>& log : unwatched)
    log_couriers_.push_back(
        {log, spawn_courier([log](Session& own) { watch_log_for(own, *log); })});
  for (const LogCourier& courier : retired) {
    courier.player.alert();
    courier.player.join();
  }
}

void Keeper::settle(NodeLock& lock) try {
  if (!settler.settle_votes(*session, lock) || !have_old_players_left()) return;
  settler.acknowledge(*session, lock);
  session->survey.reset();
  session->settled = true;
  has_joined = true;
  wake_all(awaiting, lock);
} catch (const Error& error) {
  refusal = std::current_exception();
  session->end(error.what(), lock);
}

// With no players, it first says all that it still has to, and cleans away the logs that it can.
void Keeper::take_leave(NodeLock& lock) {
  session->leaving = true;
  exchange_switch_news(*session, lock);
  const TimePoint limit = now() + time_to_leave;
  while (session->settled && !session->has_ended() && now() < limit) {
    if (session->players == 0) session->close_unused_logs({}, lock);
    has_left_in_order = session->players == 0 && session->has_written_all();
    if ((has_left_in_order || session->players > 0) && !has_stops_under_way(*session)) break;
    watch_over(lock, limit);
  }
  session->end("it is leaving the cluster", lock);
}

// They may have to wait for a run in doubt, so the node joins again without them.
bool Keeper::have_old_players_left() {
  std::erase_if(sessions, [&](const std::shared_ptr<Session>& each) {
    return each != session && each->players == 0;
  });
  return sessions.size() == (session ? 1 : 0);
}

}  // namespace troupe::cluster::detail
