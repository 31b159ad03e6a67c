#pragma once

#include <chrono>
#include <map>
#include <vector>

#include "cluster/replica.hpp"

namespace troupe::cluster::detail {

// Times the nodes that have players in one log, by this node's own clock, since etcd renews every
// lease when it restarts or elects. Each must write within its lease. While it plays a run, it must
// write within the shortest run timeout in the cast.
//
// A node writes eight times in that period, and takes itself for cut off after four fifths of it.
class PeerClock {
 public:
  explicit PeerClock(Site own) : own_{own} {}

  // Call it whenever the replica has applied entries.
  void update(const Replica& replica);
  void note_sent() noexcept { sent_at_ = now(); }
  void note_returned(TimePoint sent_at) noexcept { proven_at_ = sent_at; }

  // These three are `never` while this node has no players there.
  [[nodiscard]] TimePoint next_heartbeat() const noexcept;
  [[nodiscard]] TimePoint own_expiry() const noexcept;
  [[nodiscard]] TimePoint next_suspicion() const noexcept;
  // Each once, until it is heard again.
  [[nodiscard]] std::vector<node_move::Suspect> take_suspects();

 private:
  struct Timing {
    Revision entry = 0;
    TimePoint heard_at = {};
    std::chrono::milliseconds lease{0};
    std::chrono::milliseconds period{0};  // The lease, or a run timeout.
    TimePoint period_since = {};
    bool suspected = false;
  };

  // When `fifths` of its period will have passed since `sign_of_life`.
  [[nodiscard]] static TimePoint deadline_of(const Timing& timing, TimePoint sign_of_life,
                                             int fifths) noexcept;

  const Site own_;
  std::map<Site, Timing> timings_;
  TimePoint sent_at_ = {};
  TimePoint proven_at_ = {};
};

}  // namespace troupe::cluster::detail
