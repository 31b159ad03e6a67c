#include "interaction/stop_relay.hpp"

#include <condition_variable>
#include <mutex>

#include "interaction/run.hpp"
#include "runtime/helper_thread.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

void watch_clock(const std::stop_token& body_ended, Seat& seat, TimePoint deadline) {
  std::mutex mutex;
  std::condition_variable_any never_notified;
  std::unique_lock guard{mutex};
  while (deadline != never) {
    never_notified.wait_until(guard, body_ended, deadline, [] { return false; });
    if (body_ended.stop_requested()) return;
    Section section{seat.run.family()};
    deadline = seat.expire_stages(now(), section);
  }
}

}  // namespace

StopRelay::StopRelay(Seat& seat)
    : on_runtime_closing_{seat.player.runtime_closing, [&seat] {
                            Section section{seat.run.family()};
                            seat.run.notice_loss(seat, section);
                          }} {
  // Simulated time passes only while every player waits, and a waiting player watches the clock.
  if (seat.player.alarm == never || seat.player.simulator != nullptr) return;
  if (seat.player.fiber != nullptr && seat.player.fiber->worker->is_hosted())
    return;  // It has promised no threads.
  clock_ = std::jthread{watch_clock, std::ref(seat), seat.player.alarm};
  set_up_helper_thread(clock_.native_handle(), "troupe-clock");
}

}  // namespace troupe::detail
