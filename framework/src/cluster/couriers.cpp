#include "cluster/couriers.hpp"

#include "cluster/shared_switches.hpp"
#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {
namespace {

using namespace std::chrono_literals;

// A courier's own client.
class Courier {
 public:
  explicit Courier(Session& session) : session_{session}, coordinator_{session.node.connect()} {}

  // Calls `attempt(coordinator, patience)` until it returns, which it does only by having an
  // answer.
  template <class Attempt>
  auto insist(const Attempt& attempt) {
    for (;; sleep_for(20ms)) {
      try {
        return attempt(*coordinator_, Duration{session_.node.attempt().length() * 2});
      } catch (const Refusal&) {
        throw;
      } catch (const ClusterError& error) {
        const NodeLock lock{session_.node.mutex};
        session_.last_trouble = error.what();
      }
    }
  }

  [[nodiscard]] Listing read(const std::string& prefix) {
    return insist([&](Coordinator& own, Duration patience) { return own.read(prefix, patience); });
  }

  // Gives `hear` every change under the prefix, or a listing where some have been compacted away.
  // Only this courier changes `revision`.
  template <class Hear, class Expecting>
  [[noreturn]] void follow(const std::string& prefix, const Revision& revision, const Hear& hear,
                           const Expecting& expecting) {
    const auto hear_locked = [&](auto&& news) {
      NodeLock lock{session_.node.mutex};
      hear(std::forward<decltype(news)>(news), lock);
    };
    const auto expecting_locked = [&] {
      const NodeLock lock{session_.node.mutex};
      return expecting();
    };
    if (revision == 0) hear_locked(read(prefix));
    if (revision == 0) sleep_for(Duration::forever());  // It cannot be read.
    for (;; sleep_for(10ms)) {
      if (coordinator_->watch(prefix, revision, hear_locked, expecting_locked))
        hear_locked(read(prefix));
    }
  }

 private:
  Session& session_;
  const std::unique_ptr<Coordinator> coordinator_;
};

// When the name is free at the latest, if whoever has it is dead.
TimePoint end_of_claim(const NodeState& node, const KeyValue& holder) try {
  // It may have been left by a node of protocol version 1, whose record is the same.
  const std::uint64_t version = holder.value.starts_with(encode(1U)) ? 1 : protocol_version;
  const std::int64_t lease = decode<NodeRecord>(body_of(holder.value, version)).lease_seconds;
  return now() + std::chrono::seconds{std::clamp<std::int64_t>(lease, 0, 3600)} + 2s;
} catch (const Error& error) {
  throw ClusterError{"the name " + quoted(node.options.name) +
                     " is taken by a record that cannot be read: " + error.what()};
}

std::shared_ptr<Session> meet_others(NodeState& node, Coordinator& coordinator, Site site,
                                     const Coordinator::Lease& lease) {
  const Listing roster = coordinator.read(node.keys.nodes(), node.access.patience);
  const std::optional<TimePoint> renewed =
      coordinator.renew(lease.id, deadline_after(node.access.patience));
  if (!renewed) {
    throw ClusterError{"the lease of the node " + quoted(node.options.name) +
                       " expired while it was joining; give it a longer one"};
  }
  auto session = std::make_shared<Session>(node, site, lease, *renewed, coordinator.identity());
  NodeLock lock{node.mutex};
  session->hear_roster(roster, lock);
  if (session->roster.strangers.empty()) return session;
  const auto [name, why] = *session->roster.strangers.begin();
  lock.unlock();
  coordinator.revoke(lease.id, deadline_after(node.access.patience));
  throw ClusterError{"cannot join the node " + printable(quoted(name)) + ": " + why};
}

}  // namespace

std::shared_ptr<Session> begin_session(NodeState& node, Coordinator& coordinator) {
  const std::string key = node.keys.nodes() + node.options.name;
  const auto soon = [&] { return deadline_after(node.access.patience); };
  for (TimePoint limit = never;; sleep_for(200ms)) {
    const Coordinator::Lease lease = coordinator.grant(node.options.lease, soon());
    const std::vector<Operation> claim{
        Operation::put(key, pack(NodeRecord{lease.granted.count()}), lease.id),
        Operation::put(node.keys.writes_of(node.options.name), "", lease.id)};
    const Coordinator::Result result = coordinator.transact(key, 0, claim, soon());
    if (result.succeeded) return meet_others(node, coordinator, result.revision, lease);
    // A request that timed out may have been applied.
    if (result.witness.lease == lease.id)
      return meet_others(node, coordinator, result.witness.created, lease);
    coordinator.revoke(lease.id, soon());
    if (result.witness.created == 0) continue;
    if (limit == never) limit = end_of_claim(node, result.witness);
    if (now() >= limit) {
      throw ClusterError{"another process has joined as " + node.signature() +
                         "; give each its own name"};
    }
  }
}

// Each transaction rewrites a key of the node's own, if nothing else has since the last. So it is
// applied at most once however often it is sent, and never after the lease has ended.
void write_for(Session& session) {
  Courier courier{session};
  const std::string key = session.node.keys.writes_of(session.author.node);
  Revision modified = session.author.site;
  NodeLock lock{session.node.mutex};
  while (!session.has_ended()) {
    session.writer_alarm = session.write_due();
    if (now() < session.writer_alarm) {
      const Signals signals = signal::alert | signal::lost;
      if (lock.wait(session.writer, signals, session.writer_alarm) == WaitResult::interrupted)
        return;
      continue;
    }
    NextWrite next = session.take_next_write();
    lock.unlock();
    next.operations.push_back(Operation::put(key, "", session.lease.id));
    const Coordinator::Result result = courier.insist([&](Coordinator& own, Duration patience) {
      return own.transact(key, modified, next.operations, deadline_after(patience));
    });
    const bool was_applied_before =
        result.witness.lease == session.lease.id && result.witness.modified > modified;
    if (!result.succeeded && !was_applied_before) throw ClusterError{"its lease has expired"};
    modified = result.succeeded ? result.revision : result.witness.modified;
    lock.lock();
    session.note_written(lock);
  }
}

void renew_lease_of(Session& session) {
  Courier courier{session};
  for (;;) {
    sleep_for(std::chrono::milliseconds{session.node.options.lease} / 8);
    const std::optional<TimePoint> sent_at =
        courier.insist([&](Coordinator& own, Duration patience) {
          return own.renew(session.lease.id, deadline_after(patience));
        });
    if (!sent_at) throw ClusterError{"its lease has expired"};
    const NodeLock lock{session.node.mutex};
    session.note_renewal(*sent_at);
  }
}

void watch_roster_for(Session& session) {
  const auto hear = [&](const auto& news, Effects& effects) { session.hear_roster(news, effects); };
  const auto expecting = [&] { return session.is_roster_behind(); };
  Courier{session}.follow(session.roster.prefix, session.roster.revision, hear, expecting);
}

void tend_switches_for(Session& session) {
  NodeState& node = session.node;
  NodeLock lock{node.mutex};
  while (!session.has_ended()) {
    if (std::exchange(node.has_switch_news, false)) {
      exchange_switch_news(session, lock);
    } else if (lock.wait(node.switch_courier, signal::alert | signal::lost) != WaitResult::woken) {
      return;
    }
  }
}

void survey_for(Session& session) {
  NodeState& node = session.node;
  auto survey = std::make_unique<const Survey>(node.keys, Courier{session}.read(node.keys.all));
  for (const std::string& problem : survey->problems) log(LogLevel::error, problem);
  NodeLock lock{node.mutex};
  session.survey = std::move(survey);
  wake_all(node.keeper, lock);
}

void watch_log_for(Session& session, OpenLog& log) {
  const auto hear = [&](auto&& news, Effects& effects) {
    log.hear(std::forward<decltype(news)>(news), effects);
  };
  const auto expecting = [&] {
    return log.outbox().oldest_sent() < now() - session.node.attempt().length() / 2;
  };
  Courier{session}.follow(log.reader.prefix, log.reader.revision, hear, expecting);
}

}  // namespace troupe::cluster::detail
