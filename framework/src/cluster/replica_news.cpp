// What a replica passes on, for this node's observers, of the players on other nodes; see Replica.

#include "cluster/replica.hpp"
#include "interaction/local_run.hpp"

namespace troupe::cluster::detail {
namespace {

void pass_on(const Participant& who, Event::Kind kind, std::uint64_t number = 0,
             const Raising* fault = nullptr, std::string detail = {}) {
  LocalRun* const local = who.run.local;
  if (local == nullptr) return;
  RemoteRoles& remote = local->remote_roles;
  if (remote.players.empty() || remote.players[who.role].node.empty()) return;
  RemoteRoles::News news{kind, who.role, who.run.epoch, now(), number, {}, std::move(detail)};
  if (fault != nullptr) {
    news.exception = local->script.tree->name(fault->node);
    news.detail = fault->raised.message;
  }
  remote.news.push_back(std::move(news));
}

}  // namespace

void Replica::run_started(RunState& run) {
  if (run.local == nullptr) return;
  RemoteRoles& remote = run.local->remote_roles;
  remote = {};
  if (!ReplicatedRun::of(run).has_site(own_)) return;
  run.local->cluster_run = ReplicatedRun::of(run).id;
  ObserverRegistry& registry = ObserverRegistry::of(PlayerState::current());
  touch(Global::player_ids);
  for (const Participant* member : run.cast) {
    RemoteRoles::Player& player = remote.players.emplace_back();
    if (member->site != own_)
      player = {peers_.at(member->site).author.node, registry.next_player_id()};
  }
}

void Replica::role_stopped(Participant& who, bool interrupted, const Raising* fault) {
  using enum Event::Kind;
  if (fault != nullptr) return pass_on(who, role_raised, 0, fault);
  pass_on(who, interrupted ? role_interrupted : role_finished);
}

void Replica::role_lost(Participant& who) {
  if (who.performing) pass_on(who, Event::Kind::role_interrupted);
  pass_on(who, Event::Kind::left, 0, nullptr, "lost");
}

void Replica::compensation_added(Participant& who, std::uint64_t number) {
  pass_on(who, Event::Kind::undo_registered, number);
}

void Replica::compensated(Participant& who, std::uint64_t number, const Raising* error) {
  pass_on(who, Event::Kind::compensated, number, error);
}

}  // namespace troupe::cluster::detail
