#include "cluster/couriers.hpp"

#include "runtime/text.hpp"

namespace troupe::cluster::detail {
namespace {

using namespace std::chrono_literals;

std::string record_of(const Etcd::Lease& lease) { return pack(NodeRecord{lease.granted.count()}); }

// Calls `attempt` until it returns, which it does only by having an answer from etcd.
template <class Attempt>
auto insist(Session& session, const Attempt& attempt) {
  for (;; sleep_for(20ms)) {
    try {
      return attempt(deadline_after(session.home.attempt().length() * 2));
    } catch (const Refusal&) {
      throw;
    } catch (const ClusterError& error) {
      const Locked locked{session.home.mutex};
      session.last_trouble = error.what();
    }
  }
}

// When the name is free at the latest, if whoever has it is dead.
TimePoint end_of_claim(const Home& home, const KeyValue& holder) try {
  return now() +
         std::chrono::seconds{
             std::clamp<std::int64_t>(unpack<NodeRecord>(holder.value).lease_seconds, 0, 3600)} +
         2s;
} catch (const Error& error) {
  throw ClusterError{"the name " + quoted(home.options.name) +
                     " is taken by a record that cannot be read: " + error.what()};
}

}  // namespace

std::shared_ptr<Session> begin_session(Home& home, Etcd& etcd) {
  const std::string prefix = Mirror{home.access.name_space}.prefix;
  const std::string key = prefix + "node/" + home.options.name;
  const auto soon = [&] { return deadline_after(home.access.patience); };
  for (TimePoint limit = never;; sleep_for(200ms)) {
    const Etcd::Lease lease = etcd.grant(home.options.lease, soon());
    const Etcd::Result claim =
        etcd.transact(key, 0, Json::array({txn::put(key, record_of(lease), lease.id)}), soon());
    // A request that timed out may have been applied.
    if (claim.succeeded || claim.witness.lease == lease.id) {
      Snapshot snapshot = etcd.read(prefix, soon());
      const std::optional<TimePoint> renewed = etcd.renew(lease.id, soon());
      if (!renewed)
        throw ClusterError{"the lease of the node " + quoted(home.options.name) +
                           " expired while it was joining; give it a longer one"};
      auto session = std::make_shared<Session>(
          home, claim.succeeded ? claim.revision : claim.witness.created, lease, *renewed);
      Locked locked{home.mutex};
      session->hear(std::move(snapshot), locked);
      if (session->mirror.strangers.empty()) return session;
      const auto [name, why] = *session->mirror.strangers.begin();
      locked.unlock();
      etcd.revoke(lease.id, soon());
      throw ClusterError{"cannot join the node " + printable(quoted(name)) + ": " + why};
    }
    etcd.revoke(lease.id, soon());
    if (claim.witness.created == 0) continue;
    if (limit == never) limit = end_of_claim(home, claim.witness);
    if (now() >= limit)
      throw ClusterError{"another process has joined as " + home.signature() +
                         "; give each its own name"};
  }
}

// Each transaction rewrites the node's own key, if nothing else has since the last. So it is
// applied at most once however often it is sent, and never after the lease has ended.
void write_for(Session& session) {
  Etcd etcd{session.home.access, session.home.attempt()};
  Revision modified = session.incarnation;
  for (std::int64_t version = 1;; ++version) {
    Locked locked{session.home.mutex};
    while (!session.has_ended() && now() < session.outbox.due()) {
      if (locked.wait(session.writer, signal::alert | signal::lost, session.outbox.due()) ==
          WaitResult::interrupted)
        return;
    }
    if (session.has_ended()) return;
    Json operations = session.outbox.take(session.mirror, version + 1);
    locked.unlock();
    operations.push_back(txn::put(session.own_key, record_of(session.lease), session.lease.id));
    const Etcd::Result result = insist(session, [&](TimePoint deadline) {
      return etcd.transact(session.own_key, modified, operations, deadline);
    });
    if (!result.succeeded &&
        (result.witness.created != session.incarnation || result.witness.version != version + 1))
      throw ClusterError{"its lease has expired"};
    modified = result.succeeded ? result.revision : result.witness.modified;
  }
}

void watch_for(Session& session) {
  Etcd etcd{session.home.access, session.home.attempt()};
  const auto hear = [&](auto news) {
    Locked locked{session.home.mutex};
    session.hear(std::move(news), locked);
  };
  const auto expecting = [&] {
    const Locked locked{session.home.mutex};
    return session.outbox.oldest_sent() < now() - session.home.attempt().length() / 2;
  };
  // Only this fiber changes the mirror.
  for (const Mirror& mirror = session.mirror;; sleep_for(10ms)) {
    if (!etcd.watch(mirror.prefix, mirror.revision, hear, expecting)) continue;
    hear(insist(session, [&](TimePoint deadline) { return etcd.read(mirror.prefix, deadline); }));
  }
}

void renew_for(Session& session) {
  Etcd etcd{session.home.access, session.home.attempt()};
  for (;;) {
    sleep_for(std::chrono::milliseconds{session.home.options.lease} / 8);
    const std::optional<TimePoint> sent_at =
        insist(session, [&](TimePoint deadline) { return etcd.renew(session.lease.id, deadline); });
    if (!sent_at) throw ClusterError{"its lease has expired"};
    Locked locked{session.home.mutex};
    session.renewed(*sent_at, locked);
  }
}

}  // namespace troupe::cluster::detail
