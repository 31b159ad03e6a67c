#include "cluster/membership.hpp"

#include <algorithm>

#include "cluster/player_place.hpp"
#include "cluster/shared_switches.hpp"
#include "cluster/stop_requests.hpp"
#include "interaction/engine.hpp"
#include "interaction/role_driver.hpp"
#include "runtime/lock_sharing.hpp"
#include "runtime/text.hpp"

namespace troupe::cluster::detail {
namespace {

using namespace std::chrono_literals;

// How long `request_stop` may hold up its caller, who may have other things to stop.
constexpr std::chrono::milliseconds time_to_find_runs = 500ms;

NodeState state_for(Access access, NodeOptions options) {
  require_plain(options.name, "node");
  require_plain(access.name_space, "namespace");
  static_cast<void>(connect(access, options.name, {}));
  if (options.lease < 2s || options.lease > 1h)
    throw UsageError{"the lease of a node must be from 2 s to 1 h"};
  const std::chrono::nanoseconds run_timeout = options.run_timeout.value_or(options.lease).length();
  if (run_timeout < 200ms || run_timeout > options.lease) {
    throw UsageError{"the run timeout of a node is " + to_text(run_timeout) +
                     ", but must be from 200 ms to its lease"};
  }
  if (options.lock_timeout == Duration::forever()) {
    throw UsageError{
        "the lock timeout of a node must be finite, or a deadlock between nodes would last for "
        "ever"};
  }
  return {std::move(access), std::move(options)};
}

[[noreturn]] void refuse(const Script& script, const std::string& why) {
  throw UsageError{PlayerState::current().describe() + " cannot play " + script.name + ": " + why};
}

}  // namespace

Membership::Membership(Access access, NodeOptions options, bool retiring)
    : node_{state_for(std::move(access), std::move(options))}, keeper_{node_, retiring} {
  NodeLock lock{node_.mutex};
  while (!keeper_.has_joined && !keeper_.refusal) lock.wait(keeper_.awaiting, signal::none);
  if (keeper_.has_joined) return;
  lock.unlock();
  close();
  std::rethrow_exception(keeper_.refusal);
}

void Membership::close() noexcept {
  keeper_.close();
  // A body may hold a bound handle, and so this.
  NodeLock lock{node_.mutex};
  const auto bounds = std::exchange(node_.bounds, {});
  lock.unlock();
}

void Membership::add_to(troupe::Snapshot& snapshot) {
  troupe::Snapshot::Node shown{node_.options.name, node_.access.name_space};
  const NodeLock lock{node_.mutex};
  if (keeper_.closing) return;
  shown.is_joined = keeper_.is_joined();
  shown.runs_in_doubt = node_.doubts.size();
  if (shown.is_joined) {
    for (const auto& [name, site] : keeper_.session->roster.nodes) shown.members.push_back(name);
    shown.round_trip = keeper_.session->round_trip;
  } else {
    shown.trouble = keeper_.why_absent();
  }
  snapshot.nodes.push_back(std::move(shown));
}

Interaction Membership::bind(const Script& script, std::vector<Carrier> carriers) {
  const auto bound = std::make_shared<const Bound>(script, std::move(carriers));
  const std::shared_ptr<Engine> engine = Engine::make(*bound->script, shared_from_this());
  NodeLock lock{node_.mutex};
  if (!node_.bounds.try_emplace(script.name, bound).second) {
    throw UsageError{"the node " + quoted(node_.options.name) +
                     " has already bound an interaction named " + quoted(script.name) +
                     "; keep the handle that bind returned"};
  }
  share_switches_of(*bound->script, node_);
  if (const std::shared_ptr<Session> session = keeper_.session) {
    session->announce(*bound, lock);
    exchange_switch_news(*session, lock);
  }
  return PrivateAccess::make<Interaction>(engine);
}

bool Membership::wait_until_joined(TimePoint deadline) {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  NodeLock lock{node_.mutex};
  while (!keeper_.is_joined() && !keeper_.closing && now() < deadline) {
    if (lock.wait(keeper_.awaiting, player.receptive(), deadline) == WaitResult::interrupted)
      player.deliver();
  }
  return keeper_.is_joined();
}

std::shared_ptr<const Bound> Membership::find_bound(const Script& script) const {
  const auto found = node_.bounds.find(script.name);
  if (found == node_.bounds.end() || found->second->script->original != script.original)
    return nullptr;
  return found->second;
}

// Only this node's players in the enclosing run can meet in it.
std::shared_ptr<const Bound> Membership::adopt_unbound(const std::shared_ptr<Engine>& engine,
                                                       const RoleDriver& outer) {
  const Script& script = engine->script();
  const auto is_here = [](const RoleDriver* member) { return member != nullptr; };
  if (engine->cluster ||
      std::ssize(script.roles) > std::ranges::count_if(outer.run.drivers, is_here))
    refuse(script, "the enclosing run is in a cluster, so bind this one to the same node");
  std::erase_if(unbound_, [](const auto& each) { return each.second.expired(); });
  std::shared_ptr<const Bound> bound = unbound_[engine.get()].lock();
  if (bound) return bound;
  bound = std::make_shared<const Bound>(std::shared_ptr<const Script>{engine, &script},
                                        outer.participant.site, ++unbound_played_);
  unbound_[engine.get()] = bound;
  return bound;
}

std::unique_ptr<ClusterPlace> Membership::place(const std::shared_ptr<Engine>& engine,
                                                std::size_t role, const std::string& key,
                                                const RoleDriver* outer) {
  const Script& script = engine->script();
  if (PlayerState::current().simulator != simulator_)
    refuse(script, "a node and its players must be in the same simulation, or in none");
  if (key.size() > limit::name) refuse(script, "in a cluster a key has at most 1,024 bytes");

  NodeLock lock{node_.mutex};
  if (outer == nullptr && !keeper_.is_joined())
    throw ClusterError{script.name + " cannot be played: " + keeper_.why_absent()};
  std::shared_ptr<const Bound> bound = find_bound(script);
  if (outer == nullptr) {
    Session& session = *keeper_.session;
    auto link =
        std::make_shared<FamilyLink>(*this, keeper_.session, session.log_of(script.name, lock));
    return std::make_unique<PlayerPlace>(std::move(link), std::move(bound), role, key, nullptr);
  }
  if (!bound) bound = adopt_unbound(engine, *outer);
  const bool is_unbound = bound->only_site != 0;
  auto made = std::make_unique<PlayerPlace>(LocalShare::of(outer->run)->link, std::move(bound),
                                            role, key, &Member::of(outer->participant));
  lock.unlock();
  if (is_unbound) engine->add_host(shared_from_this());
  return made;
}

// Its runs may be nested in those of any other interaction. A log that is not open must be read
// first.
bool Membership::request_stop(const Script& script, const Key* key) {
  NodeLock lock{node_.mutex};
  if (!keeper_.is_joined()) return false;
  const auto is_overdue = [](const auto& earlier) { return now() >= earlier->overdue_at; };
  const bool may_wait =
      !PlayerState::current().in_callback && std::ranges::none_of(node_.stop_requests, is_overdue);
  const auto request = std::make_shared<StopRequest>(StopRequest{script.name});
  if (key != nullptr) request->key = key->text();
  for (const auto& [name, bound] : node_.bounds) request->logs.insert(name);
  request->made_at = now();
  request->overdue_at = may_wait ? now() + time_to_find_runs : now();
  node_.stop_requests.push_back(request);
  serve_stop_requests(*keeper_.session, lock);
  while (!request->has_found_run && !request->logs.empty() && now() < request->overdue_at)
    lock.wait(node_.stop_callers, signal::none, request->overdue_at);
  return request->has_found_run || !request->logs.empty();
}

void Membership::note_change_of_switch() noexcept {
  NodeLock lock{node_.mutex};
  note_switch_news(node_, lock);
}

void Membership::for_each_run(const Script& script,
                              const std::function<void(LocalRun&, Effects&)>& visit) {
  NodeLock lock{node_.mutex};
  std::vector<LocalRun*> runs;
  for (const std::shared_ptr<Session>& session : keeper_.sessions) {
    for (const auto& [interaction, log] : session->logs) {
      for (const auto& [address, run] : log->replica.runs()) {
        if (run->local != nullptr && run->local->script.outline == script.outline)
          runs.push_back(run->local);
      }
    }
  }
  for (LocalRun* run : runs) visit(*run, lock);
}

void Membership::look_at_each_run(const Script& script,
                                  const std::function<void(const LocalRun&)>& look) {
  NodeLock lock{node_.mutex};
  std::vector<std::shared_ptr<OpenLog>> logs;
  for (const std::shared_ptr<Session>& session : keeper_.sessions) {
    for (const auto& [interaction, log] : session->logs) logs.push_back(log);
  }
  troupe::detail::LockSharing sharing;
  for (const std::shared_ptr<OpenLog>& log : logs) {
    const Replica::Runs& runs = log->replica.runs();
    for (auto next = runs.begin(); next != runs.end();) {
      const LocalRun* const run = next->second->local;
      if (run != nullptr && run->script.outline == script.outline) look(*run);
      if (++next == runs.end() || !sharing.is_due()) continue;
      const std::string address = next->first;
      sharing.let_others_in(lock);
      next = runs.lower_bound(address);
    }
  }
}

}  // namespace troupe::cluster::detail
