// The fiber that joins, watches the time, and joins again; see Membership.

#include <algorithm>

#include "cluster/contingent.hpp"
#include "cluster/couriers.hpp"
#include "cluster/membership.hpp"
#include "runtime/text.hpp"
#include "store/store_access.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {
namespace {

constexpr std::chrono::seconds time_to_leave{1};

struct Decision {
  bool commit = false;
  std::uint64_t timestamp = 0;
};

// What has become of a node's vote, if that is known yet. A run that committed stays until all who
// voted for it have left, so one that is absent did not.
std::optional<Decision> decision_on(const Mirror& mirror, const std::string& id,
                                    std::uint64_t epoch, const std::string& name) {
  if (!mirror.runs.contains(id)) return Decision{};
  const Replica& replica = *mirror.runs.at(id).replica;
  const RunState& run = replica.run(0);
  const auto own = std::ranges::find_if(
      replica.members(), [&](const Replica::Member& member) { return member.player.node == name; });
  if (own == replica.members().end()) return Decision{};
  if (!run.is_over() && !own->lost) return std::nullopt;
  return Decision{
      run.has_committed() && run.epoch == epoch && run.votes.contains(own->player.incarnation),
      run.timestamp};
}

}  // namespace

void Membership::keep() noexcept {
  Etcd etcd{home_.access, home_.attempt()};
  Locked locked{home_.mutex};
  std::int64_t old_lease = 0;
  while (!closing_ && !refusal_) {
    std::shared_ptr<Session> session;
    try {
      const Released released{locked, signal::alert};
      if (old_lease != 0) etcd.revoke(old_lease, deadline_after(home_.access.patience));
      session = begin_session(home_, etcd);
    } catch (const Alerted&) {
      break;
    } catch (const std::exception& error) {
      if (!has_joined_) refusal_ = std::current_exception();
      absence_ = "the node " + quoted(home_.options.name) + " is cut off: " + error.what();
      locked.ring(awaiting_);
      if (has_joined_ && !closing_)
        locked.wait(home_.keeper, signal::none, now() + home_.attempt().length());
      continue;
    }
    sessions_.push_back(session_ = session);
    old_lease = session->lease.id;
    serve(*session, locked);
    absence_ = session->why_ended;
    session_.reset();
    if (!has_joined_ && !refusal_) refusal_ = std::make_exception_ptr(ClusterError{absence_});
    locked.ring(awaiting_);
  }
  absence_ = "the node " + quoted(home_.options.name) + " has left the cluster";
  give_up_doubts(locked);
  while (!have_old_players_left()) locked.wait(home_.keeper, signal::none);
  const Released released{locked, signal::none};
  try {
    if (old_lease != 0) etcd.revoke(old_lease, now() + time_to_leave);
  } catch (const ClusterError& error) {
    log(LogLevel::info, std::string{"its lease is left to expire: "} + error.what());
  }
}

void Membership::serve(Session& session, Locked& locked) {
  for (const auto& [name, bound] : home_.bounds) session.announce(*bound, locked);
  std::vector<Player> couriers;
  for (void (*const work)(Session&) : {write_for, watch_for, renew_for}) {
    couriers.push_back(runtime_->spawn("node " + home_.options.name, [&session, work] {
      try {
        work(session);
      } catch (const Alerted&) {
        return;
      } catch (const std::exception& error) {
        Locked own{session.home.mutex};
        session.end(error.what(), own);
      }
    }));
  }
  watch_over(session, locked);
  const bool unwanted = session.has_ended() && session.settled;
  if (!session.has_ended()) take_leave(session, locked);

  const Released released{locked, signal::none};
  for (const Player& courier : couriers) courier.alert();
  try {
    if (unwanted && home_.options.make_safe) home_.options.make_safe();
  } catch (...) {
    log(LogLevel::error, "the safe-state hook threw: " + message_of(std::current_exception()));
  }
  if (unwanted) log(LogLevel::error, session.why_ended);
  for (const Player& courier : couriers) courier.join();
}

void Membership::watch_over(Session& session, Locked& locked) {
  while (!session.has_ended() && !closing_) {
    const TimePoint deadline = session.deadlines.empty() ? never : session.deadlines.begin()->first;
    if (now() >= session.expiry()) {
      session.end(
          session.last_trouble.empty() ? "etcd has not answered in time" : session.last_trouble,
          locked);
    } else if (now() >= deadline) {
      session.deadlines.begin()->second->expire(locked);
    } else if (session.settled || !settle(session, locked)) {
      locked.wait(home_.keeper, signal::none, std::min(session.expiry(), deadline));
    }
  }
}

// With no players, it first says what it still has to, so that its runs can be cleaned away.
void Membership::take_leave(Session& session, Locked& locked) {
  if (session.guests.empty()) {
    session.tidy_up(locked);
    const TimePoint limit = now() + time_to_leave;
    while (!session.outbox.items().empty() && !session.has_ended() && now() < limit)
      locked.wait(home_.keeper, signal::none, limit);
  }
  session.end("it is leaving the cluster", locked);
}

// Returns false if it must wait for news.
bool Membership::settle(Session& session, Locked& locked) try {
  const std::string& name = home_.options.name;
  if (!undecided_.empty()) {
    const std::optional<Decision> decision =
        decision_on(session.mirror, undecided_.back().run, undecided_.back().epoch, name);
    if (!decision) return false;
    const Released released{locked, signal::none};
    catch_up_with(decision->timestamp);
    StoreAccess::settle(*home_.options.store, undecided_.back(), decision->commit);
    undecided_.pop_back();
  } else if (!home_.doubts.empty()) {
    std::shared_ptr<Share> share = home_.doubts.back();
    const std::optional<Decision> decision =
        decision_on(session.mirror, share->contingent->replica->id, share->voted, name);
    if (!decision || !share->finished) return false;
    home_.doubts.pop_back();
    const Released released{locked, signal::none};
    if (!decision->commit) share->abort();
    const std::exception_ptr unknown =
        decision->commit ? share->commit(decision->timestamp) : nullptr;
    const std::string run = share->contingent->replica->id;
    log(LogLevel::warning,
        "run " + run + " of " + share->script.name + ", whose outcome was unknown, " +
            (decision->commit ? "has committed" : "has been undone, without compensations"));
    share.reset();
    const Locked again{home_.mutex};
    if (unknown) home_.kept.insert(run);
  } else if (!have_old_players_left()) {
    return false;
  } else {
    session.declare_settled(locked);
    has_joined_ = true;
    locked.ring(awaiting_);
  }
  return true;
} catch (const Error& error) {
  refusal_ = std::current_exception();
  session.end(error.what(), locked);
  return true;
}

// They may have to wait for a run in doubt, so the node joins again without them.
bool Membership::have_old_players_left() {
  std::erase_if(sessions_, [&](const std::shared_ptr<Session>& session) {
    return session != session_ && session->guests.empty();
  });
  return sessions_.size() == (session_ ? 1 : 0);
}

// The store keeps what was prepared, and must take nothing that could depend on the outcome.
void Membership::give_up_doubts(Locked& locked) {
  std::vector<std::shared_ptr<Share>> doubts = std::exchange(home_.doubts, {});
  for (std::shared_ptr<Share>& doubt : doubts) {
    while (!doubt->finished) locked.wait(home_.keeper, signal::none);
    const Released released{locked, signal::none};
    const std::shared_ptr<Share> share = std::move(doubt);
    if (share->prepared && home_.storage)
      home_.storage->fence("its node left the cluster without learning the outcome of a run");
    share->abort();
  }
}

}  // namespace troupe::cluster::detail
