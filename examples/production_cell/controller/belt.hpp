#pragma once

#include <functional>
#include <optional>

#include "controller/dimensions.hpp"
#include "controller/machine.hpp"

namespace cell {

// A belt with a light barrier near its end. One player at a time may use it.
class Belt {
 public:
  // The two legs of a blank's journey.
  enum class Leg : std::uint8_t { to_barrier, through_beam };

  Belt(Machine& machine, const dimensions::Conveyor& dimensions)
      : machine_{machine}, dimensions_{dimensions} {}

  // Call it once for each leg, and not for each try at it.
  void begin_leg() { leg_began_at_.reset(); }

  // Runs until the beam shows that the leg is over, and returns whether it did. The first time that
  // this is overdue it throws Stall. At the next try it runs on in search of the blank, which may
  // be there with the barrier stuck. So before that could fall off, it calls `clear_the_end`.
  [[nodiscard]] bool carry(Leg leg, const std::function<void()>& clear_the_end);
  // Runs only until it is overdue, and does not throw then.
  [[nodiscard]] bool look_for_blank() { return run_until(Leg::to_barrier, due(Leg::to_barrier)); }

  [[nodiscard]] bool beam_is_broken() const {
    return machine_.signals.is_on(dimensions_.barrier).get();
  }
  [[nodiscard]] Stall stall(Leg leg) const;

 private:
  [[nodiscard]] bool search(Leg leg, const std::function<void()>& clear_the_end);
  [[nodiscard]] double travel();
  [[nodiscard]] bool run_until(Leg leg, double most_travel);
  [[nodiscard]] dimensions::Stretch to_end_from_start_of(Leg leg) const;
  [[nodiscard]] double due(Leg leg) const;

  Machine& machine_;
  const dimensions::Conveyor& dimensions_;
  std::optional<double> leg_began_at_;  // On the run meter.
};

}  // namespace cell
