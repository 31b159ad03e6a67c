#include "cluster/peer_clock.hpp"

#include <algorithm>
#include <optional>

namespace troupe::cluster::detail {
namespace {

constexpr int heartbeats_per_period = 8;
constexpr int whole_period = 5;  // In fifths, like the next.
constexpr int own_share_of_period = 4;

using Timeouts = std::map<Site, std::chrono::milliseconds>;

std::optional<std::chrono::milliseconds> timeout_of(const RunState& run, const Replica& replica) {
  std::optional<std::chrono::milliseconds> shortest;
  for (const SiteState& site : run.sites) {
    if (site.leader == nullptr) continue;
    const std::chrono::milliseconds own{replica.peers().at(site.id).author.run_timeout_ms};
    if (own.count() != 0) shortest = std::min(own, shortest.value_or(own));
  }
  return shortest;
}

// A node holds itself to a run's timeout from before it confirms the cast, and the others hold it
// to that only once the run has started. So it is never timed by one that it does not know of.
Timeouts run_timeouts(const Replica& replica, Site own) {
  Timeouts timeouts;
  for (const auto& [address, run] : replica.runs()) {
    const bool is_confirming = run->phase == RunState::Phase::checking_guards;
    if (run->parent != nullptr || (!run->is_running() && !is_confirming)) continue;
    const std::optional<std::chrono::milliseconds> timeout = timeout_of(*run, replica);
    for (const SiteState& site : run->sites) {
      if (!timeout || site.leader == nullptr || (is_confirming && site.id != own)) continue;
      std::chrono::milliseconds& shortest = timeouts.emplace(site.id, *timeout).first->second;
      shortest = std::min(shortest, *timeout);
    }
  }
  return timeouts;
}

}  // namespace

void PeerClock::update(const Replica& replica) {
  const Timeouts timeouts = run_timeouts(replica, own_);
  std::erase_if(timings_, [&](const auto& each) { return !replica.peers().contains(each.first); });
  for (const auto& [site, peer] : replica.peers()) {
    Timing& timing = timings_[site];
    timing.lease = std::chrono::milliseconds{peer.author.lease_ms};
    if (std::exchange(timing.entry, peer.last_entry) != peer.last_entry) {
      timing.heard_at = now();
      timing.suspected = false;
    }
    const auto timeout = timeouts.find(site);
    const auto period =
        timeout != timeouts.end() ? std::min(timing.lease, timeout->second) : timing.lease;
    if (std::exchange(timing.period, period) != period) timing.period_since = now();
  }
}

TimePoint PeerClock::deadline_of(const Timing& timing, TimePoint sign_of_life,
                                 int fifths) noexcept {
  const TimePoint start = std::max(sign_of_life, timing.period_since);
  return std::min(sign_of_life + timing.lease * fifths / whole_period,
                  start + timing.period * fifths / whole_period);
}

TimePoint PeerClock::next_heartbeat() const noexcept {
  const auto own = timings_.find(own_);
  if (own == timings_.end()) return never;
  return sent_at_ + own->second.period / heartbeats_per_period;
}

TimePoint PeerClock::own_expiry() const noexcept {
  const auto own = timings_.find(own_);
  return own != timings_.end() ? deadline_of(own->second, proven_at_, own_share_of_period) : never;
}

TimePoint PeerClock::next_suspicion() const noexcept {
  TimePoint next = never;
  if (!timings_.contains(own_)) return next;
  for (const auto& [site, timing] : timings_) {
    if (site != own_ && !timing.suspected)
      next = std::min(next, deadline_of(timing, timing.heard_at, whole_period));
  }
  return next;
}

std::vector<node_move::Suspect> PeerClock::take_suspects() {
  std::vector<node_move::Suspect> suspects;
  if (!timings_.contains(own_)) return suspects;
  for (auto& [site, timing] : timings_) {
    if (site == own_ || timing.suspected ||
        now() < deadline_of(timing, timing.heard_at, whole_period))
      continue;
    timing.suspected = true;
    suspects.push_back({site, timing.entry});
  }
  return suspects;
}

}  // namespace troupe::cluster::detail
