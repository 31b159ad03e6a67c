#include "cluster/peer_clock.hpp"

#include <algorithm>
#include <set>

namespace troupe::cluster::detail {
namespace {

constexpr int heartbeats_per_period = 8;
constexpr int whole_period = 5;  // In fifths, like the next.
constexpr int own_share_of_period = 4;

std::set<Site> playing_sites(const Replica& replica) {
  std::set<Site> sites;
  for (const auto& [name, member] : replica.members()) {
    if (member->standing == Participant::Standing::playing) sites.insert(member->site);
  }
  return sites;
}

}  // namespace

void PeerClock::update(const Replica& replica) {
  const auto has_run_timeout = [](const auto& peer) {
    return peer.second.author.run_timeout_ms != 0;
  };
  const bool any_has_one = std::ranges::any_of(replica.peers(), has_run_timeout);
  const std::set<Site> playing = any_has_one ? playing_sites(replica) : std::set<Site>{};
  std::chrono::milliseconds shortest{0};
  for (const Site site : playing) {
    const std::chrono::milliseconds timeout{replica.peers().at(site).author.run_timeout_ms};
    if (timeout.count() != 0 && (shortest.count() == 0 || timeout < shortest)) shortest = timeout;
  }
  const bool has_changed = std::exchange(run_timeout_, shortest) != shortest;

  std::erase_if(timings_, [&](const auto& each) { return !replica.peers().contains(each.first); });
  for (const auto& [site, peer] : replica.peers()) {
    Timing& timing = timings_[site];
    timing.lease = std::chrono::milliseconds{peer.author.lease_ms};
    if (std::exchange(timing.entry, peer.last_entry) != peer.last_entry) {
      timing.heard_at = now();
      timing.suspected = false;
    }
    if (shortest.count() == 0 || !playing.contains(site) || !playing.contains(own_)) {
      timing.timed_since = never;
    } else if (timing.timed_since == never || has_changed) {
      timing.timed_since = now();
    }
  }
}

TimePoint PeerClock::deadline_of(const Timing& timing, TimePoint sign_of_life,
                                 int fifths) const noexcept {
  const TimePoint by_lease = sign_of_life + timing.lease * fifths / whole_period;
  if (timing.timed_since == never) return by_lease;
  const TimePoint start = std::max(sign_of_life, timing.timed_since);
  return std::min(by_lease, start + run_timeout_ * fifths / whole_period);
}

TimePoint PeerClock::next_heartbeat() const noexcept {
  const auto own = timings_.find(own_);
  if (own == timings_.end()) return never;
  const auto period = own->second.timed_since != never ? std::min(lease_, run_timeout_) : lease_;
  return sent_at_ + period / heartbeats_per_period;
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
