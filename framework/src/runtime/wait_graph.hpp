#pragma once

#include <boost/intrusive/set.hpp>
#include <cstdint>

#include "runtime/tracked_wait.hpp"

namespace troupe::detail {

// The waits that are tracked, and the search for a cycle among them. It allocates nothing, and has
// no lock of its own.
class WaitGraph {
 public:
  void add(TrackedWait& wait) noexcept;
  void remove(TrackedWait& wait) noexcept;

  // Whether to follow blockers about which there is a Doubt.
  enum class DoubtfulBlockers : std::uint8_t { count, ignore };

  // Returns whether `start` is in a cycle that none of its waits can leave. Each of those then has
  // the one that blocks it in `notes.next`. Wakes the outdated waits that it meets.
  [[nodiscard]] bool find_cycle(TrackedWait& start, DoubtfulBlockers doubtful,
                                Wakeups& wakeups) noexcept;

 private:
  struct PlayerOf {
    using type = const PlayerState*;
    type operator()(const TrackedWait& wait) const noexcept { return &wait.waiter.player(); }
  };
  enum class Extent : std::uint8_t { until_cycle, everything, stuck_waits };

  template <class Visit>
  void for_each_wait_of(const Blocker& blocker, const TrackedWait& blocked, std::uint64_t search,
                        const Visit& visit) noexcept;
  bool spread(TrackedWait& start, Extent extent, Wakeups& wakeups) noexcept;
  void mark_stuck_waits(TrackedWait& start) noexcept;
  [[nodiscard]] bool is_held_by_stuck_waits(const TrackedWait& wait) noexcept;

  boost::intrusive::multiset<TrackedWait, boost::intrusive::key_of_value<PlayerOf>,
                             boost::intrusive::constant_time_size<false>>
      waits_;
  DoubtfulBlockers doubtful_ = DoubtfulBlockers::count;
  std::uint64_t searches_ = 0;
  std::uint64_t stuck_mark_ = 0;
};

}  // namespace troupe::detail
