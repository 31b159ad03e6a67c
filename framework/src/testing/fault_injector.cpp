#include "testing/fault_injector.hpp"

#include <algorithm>
#include <array>

#include "runtime/player_state.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {

std::uint32_t variants_at(FaultSite site, const testing::ExploreOptions& options) {
  const auto exceptions = static_cast<std::uint32_t>(options.inject.size());
  switch (site) {
    case FaultSite::checkpoint: return exceptions;
    case FaultSite::cluster_write: return options.lose_nodes_and_links ? Mishap::kinds : 0;
    case FaultSite::compensation: return options.inject_into_compensations ? exceptions : 0;
    default: return options.trip_for || options.hold_for ? 1 : 0;
  }
}

std::vector<std::uint32_t>& FaultInjector::places_of(FaultSite site) {
  const auto index = static_cast<std::size_t>(site);
  if (execution_.places.size() <= index) execution_.places.resize(index + 1);
  return execution_.places[index];
}

const Injection* FaultInjector::pass(FaultSite site, PlayerId player) {
  if (execution_.hung) return nullptr;
  std::vector<std::uint32_t>& passed = places_of(site);
  if (passed.size() <= player) passed.resize(player + 1);
  const std::uint32_t place = passed[player]++;
  const auto due = std::ranges::find_if(injections_, [&](const Injection& injection) {
    return injection.player == player && injection.place == place && injection.site() == site;
  });
  return due != injections_.end() ? &*due : nullptr;
}

void FaultInjector::note(const Injection& injection, const std::string& what) {
  execution_.token.injections.push_back(injection);
  execution_.injected += "\n" + what;
}

std::optional<FaultSite> FaultInjector::site_of_checkpoint(const PlayerState& player) const {
  if (player.is_internal) return std::nullopt;
  if (player.in_compensation) {
    const bool is_unwinding = player.uncaught() > player.uncaught_at_entry;
    if (is_unwinding || player.shields > 0) return std::nullopt;
    return FaultSite::compensation;
  }
  const bool is_exposed = player.enclosure != nullptr
                              ? player.enclosure->in_role()
                              : options_.inject_outside_roles && player.id != 1;
  if (!is_exposed || (player.receptive() & signal::alert) == signal::none) return std::nullopt;
  return FaultSite::checkpoint;
}

void FaultInjector::at_checkpoint(const PlayerState& player) {
  if (options_.inject.empty()) return;
  const std::optional<FaultSite> site = site_of_checkpoint(player);
  if (!site || variants_at(*site, options_) == 0) return;
  const Injection* const due = pass(*site, static_cast<PlayerId>(player.id));
  if (due == nullptr) return;
  const std::exception_ptr& exception = options_.inject[due->variant()];
  note(*due, "Injected " + quoted(message_of(exception)) + " at checkpoint " +
                 std::to_string(due->place + 1) + " of " +
                 (player.in_compensation ? "the compensations of " : "") + "player " +
                 quoted(player.name) +
                 (player.enclosure != nullptr ? ", in " + player.describe() : "") + ".");
  std::rethrow_exception(exception);
}

std::optional<Mishap> FaultInjector::at_cluster_write(const PlayerState& player) {
  if (!options_.lose_nodes_and_links) return std::nullopt;
  const Injection* const due = pass(FaultSite::cluster_write, static_cast<PlayerId>(player.id));
  if (due == nullptr) return std::nullopt;
  const Mishap mishap = Mishap::of_kind(due->variant());
  constexpr std::array losses{"lost its link briefly", "lost its link for longer than its lease",
                              "was lost at once"};
  note(*due, std::string{"A node "} + losses.at(static_cast<std::size_t>(mishap.loss)) +
                 (mishap.request_arrives ? ", just after write " : ", just before write ") +
                 std::to_string(due->place + 1) + " of player " + quoted(player.name) + ".");
  return mishap;
}

}  // namespace troupe::detail
