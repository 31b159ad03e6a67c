#include "interaction/place.hpp"

namespace troupe::detail {
namespace {

[[noreturn, gnu::noinline, gnu::cold]] void refuse(const PlayerState& player, const Script& script,
                                                   const std::string& why) {
  throw UsageError{player.describe() + " cannot play " + script.name + ": " + why};
}

}  // namespace

[[gnu::noinline]] void require_place_to_play(const PlayerState& player, const Script& script) {
  const RoleDriver* const outer = RoleDriver::of(player);
  if (outer != nullptr && !outer->in_body)
    refuse(player, script, "only a role's body can, not a guard, an assertion or a compensation");
  if (player.transaction != (outer != nullptr ? &outer->run.transaction : nullptr)) {
    refuse(player, script,
           "it is inside atomically(), read(), update() or a database transaction, and the other "
           "players are not; call play() outside it");
  }
  if (outer != nullptr && outer->run.state.depth + 1 == signal::max_depth)
    refuse(player, script, "runs nest at most " + std::to_string(signal::max_depth) + " deep");
}

Place::Place(const std::shared_ptr<Engine>& engine, const RoleId& role, const std::string& key) {
  const PlayerState& player = PlayerState::current();
  const std::size_t index = engine->script().index_of(role);
  RoleDriver* const outer = RoleDriver::of(player);
  require_place_to_play(player, engine->script());
  if (!is_in_cluster(*engine, outer)) {
    run_ = &lease_.emplace(*engine, outer != nullptr ? &outer->run : nullptr, key).run();
    participant_ =
        &local_.emplace(run_->state, index, outer != nullptr ? &outer->participant : nullptr, 0);
    return;
  }
  if (outer != nullptr && outer->run.cluster() == nullptr) {
    refuse(player, engine->script(),
           "it is bound to a cluster, but the enclosing run is not; bind that too");
  }
  Cluster& cluster = outer != nullptr ? outer->run.cluster()->cluster() : *engine->cluster;
  in_cluster_ = cluster.place(engine, index, key, outer);
  run_ = &in_cluster_->run();
  participant_ = &in_cluster_->participant();
}

}  // namespace troupe::detail
