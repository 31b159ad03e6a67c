#pragma once

#include <memory>

#include "interaction/effects.hpp"

namespace troupe::detail {

class LocalRun;

// Players usually notice their stage's deadline themselves, and so always lose a tie with it. An
// exploration must try every order of what is due at one instant, so there a deadline is a player.
class DeadlineTimer {
 public:
  [[nodiscard]] static bool is_wanted(const PlayerState& player) noexcept;
  [[nodiscard]] static std::shared_ptr<DeadlineTimer> start(LocalRun& run,
                                                            const PlayerState& leader,
                                                            TimePoint deadline);

  DeadlineTimer(LocalRun& run, TimePoint deadline) noexcept : run_{&run}, deadline_{deadline} {}
  void cancel(Effects& effects) noexcept;

 private:
  void wait_and_expire() noexcept;

  LocalRun* run_;  // Null once cancelled.
  const TimePoint deadline_;
  Waiter* waiter_ = nullptr;
  Resource tie_;
};

}  // namespace troupe::detail
