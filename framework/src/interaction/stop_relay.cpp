#include "interaction/stop_relay.hpp"

#include "interaction/run.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

StopRelay::StopRelay(Seat& seat)
    : on_runtime_closing_{seat.player.runtime_closing, [&seat] {
                            Section section{seat.run.family()};
                            seat.run.notice_loss(seat, section);
                          }} {
  // Simulated time passes only while every player waits, and a waiting player watches the clock.
  if (seat.player.alarm == never || seat.player.simulator != nullptr) return;
  if (seat.player.fiber != nullptr && seat.player.fiber->worker->is_hosted())
    return;  // It has promised no threads.
  alarm_.emplace(seat.player.alarm, [&seat](TimePoint time) {
    Section section{seat.run.family()};
    return seat.expire_stages(time, section);
  });
}

}  // namespace troupe::detail
