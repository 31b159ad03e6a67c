#include "troupe/interaction.hpp"

#include <algorithm>

#include "interaction/choice.hpp"
#include "interaction/place.hpp"
#include "runtime/cancellation.hpp"
#include "runtime/text.hpp"
#include "runtime/worker.hpp"
#include "troupe/definition.hpp"
#include "troupe/detail/call_off.hpp"

namespace troupe {
namespace detail {
namespace {

[[gnu::noinline, gnu::cold]] std::shared_ptr<const Ending> play_in_cluster(
    const std::shared_ptr<Engine>& engine, const RoleId& role, void* object, const std::string& key,
    EntryTerms terms) {
  const Place place{engine, role, key};
  return RoleDriver::play(PlayerState::current(), place.participant(), place.run(), object, terms);
}

// Returns null after a normal run.
[[gnu::always_inline]] inline std::shared_ptr<const Ending> play(
    const std::shared_ptr<Engine>& handle, PlayerState& player, const RoleId& role_id, void* object,
    const PlayOptions& options) {
  // The interaction must last even if this handle is destroyed during the run.
  const KeepAlive keep_alive{
      handle, player.fiber != nullptr ? &player.fiber->worker->kept_alive() : nullptr};
  Engine* const engine = handle.get();
  const Script& script = engine->script();
  const std::size_t role = script.index_of(role_id);
  const std::string& key = options.key.text();
  const EntryTerms terms = terms_of(script, options);
  RoleDriver* const outer = RoleDriver::of(player);
  if (outer != nullptr || player.transaction != nullptr) require_place_to_play(player, script);
  player.checkpoint();
  if (is_in_cluster(*engine, outer)) [[unlikely]] {
    return play_in_cluster(engine->shared_from_this(), role_id, object, key, terms);
  }
  const Engine::Lease lease{*engine, outer != nullptr ? &outer->run : nullptr, key};
  Participant participant{lease.run().state, role, outer != nullptr ? &outer->participant : nullptr,
                          0};
  return RoleDriver::play(player, participant, lease.run(), object, terms);
}

// Inlined, because every frame that an exception passes has a price.
[[noreturn, gnu::always_inline]] inline void throw_for(
    std::shared_ptr<const Ending> ending, const PlayerState& player,
    std::optional<std::size_t> offer = std::nullopt) {
  if (ending->verdict == Verdict::unknown)
    throw until_allocated([&] { return OutcomeUnknown{ending->doubt}; });
  if (ending->only_abandoned && (player.due() & ~signal::alert) != 0) throw Interrupted{};
  if (ending->verdict == Verdict::failed)
    throw PrivateAccess::make<Failed>(std::move(ending), offer);
  throw PrivateAccess::make<Aborted>(std::move(ending), offer);
}

// A null `key` is any.
bool stop_runs(Engine& engine, const Key* key) {
  PlayerState::current().allow_preemption();
  if (engine.cluster) return engine.cluster->request_stop(engine.script(), key);
  bool accepted = false;
  engine.for_each_run([&](LocalRun& run, Effects& effects) {
    if (key == nullptr || run.key == key->text()) accepted |= run.request_stop(effects);
  });
  return accepted;
}

}  // namespace
}  // namespace detail

using detail::PrivateAccess;
using detail::Verdict;

Interaction Definition::build() const {
  return PrivateAccess::make<Interaction>(detail::Engine::make(detail::Script{*data_}));
}

const std::string& Interaction::name() const noexcept { return data_->script().name; }

[[gnu::hot]] Outcome Interaction::take_role(const detail::RoleId& role, void* object,
                                            const PlayOptions& options) const {
  detail::PlayerState& player = detail::PlayerState::current();
  std::shared_ptr<const detail::Ending> ending = detail::play(data_, player, role, object, options);
  if (player.cancellation != nullptr) [[unlikely]] {
    detail::resume_cancellation(player);
  }
  if (ending && ending->verdict != Verdict::recovered) detail::throw_for(std::move(ending), player);
  return PrivateAccess::make<Outcome>(std::move(ending));
}

Chosen play_any(std::span<const Offer> offers) {
  detail::PlayerState& player = detail::PlayerState::current();
  auto [index, ending] = detail::choose_and_play(player, offers);
  if (player.cancellation != nullptr) detail::resume_cancellation(player);
  if (ending && ending->verdict != Verdict::recovered)
    detail::throw_for(std::move(ending), player, index);
  return {index, PrivateAccess::make<Outcome>(std::move(ending))};
}

bool Interaction::request_stop() const { return detail::stop_runs(*data_, nullptr); }

bool Interaction::request_stop(const Key& key) const { return detail::stop_runs(*data_, &key); }

detail::CancellableEntry::CancellableEntry() {
  PlayerState::current().unshielded |= signal::called_off;
}

detail::CancellableEntry::~CancellableEntry() {
  PlayerState::current().unshielded &= ~signal::called_off;
}

// A run that starts too late to be found here is stopped by the player, which sees the signal.
void detail::call_off(const Interaction& interaction, const Player& player) {
  PlayerState& target = *PrivateAccess::data(player);
  PlayerState::current().allow_preemption();
  {
    Wakeups wakeups;
    target.send(signal::called_off, wakeups);
  }
  PlayerState::current().allow_preemption();
  const auto is_theirs = [&](const RoleDriver* member) {
    return member != nullptr && &member->player == &target &&
           member->participant.standing == Participant::Standing::playing;
  };
  PrivateAccess::data(interaction)->for_each_run([&](LocalRun& run, Effects& effects) {
    if (std::ranges::any_of(run.drivers, is_theirs)) run.request_stop(effects);
  });
}

[[gnu::hot]] const void* Cast::object_of(const detail::RoleId& role) const {
  return run_.object_of(role);
}

}  // namespace troupe
