#include "interaction/deadline_timer.hpp"

#include "interaction/local_run.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

bool DeadlineTimer::is_wanted(const PlayerState& player) noexcept {
  return player.simulator != nullptr && player.simulator->explores;
}

std::shared_ptr<DeadlineTimer> DeadlineTimer::start(LocalRun& run, const PlayerState& leader,
                                                    TimePoint deadline) {
  auto timer = std::make_shared<DeadlineTimer>(run, deadline);
  Worker& worker = *leader.fiber->worker;
  worker.schedule(*worker
                       .prepare("deadline of " + run.script.name,
                                make_task([timer] { timer->wait_and_expire(); }))
                       .release());
  return timer;
}

[[gnu::noinline]] void DeadlineTimer::cancel(Effects& effects) noexcept {
  if (now() >= deadline_) tie_.touch(Touch::write);
  run_ = nullptr;
  if (waiter_ != nullptr) static_cast<void>(effects.wakeups.claim(*waiter_));
}

void DeadlineTimer::wait_and_expire() noexcept {
  if (run_ != nullptr) {
    Waiter waiter{PlayerState::current(), signal::none, "its time to come"};
    waiter_ = &waiter;
    static_cast<void>(waiter.wait(deadline_));
    waiter_ = nullptr;
  }
  if (now() >= deadline_) tie_.touch(Touch::write);
  if (run_ == nullptr) return;
  FamilyLock lock{*run_->family};
  run_->expire(now(), lock);
}

}  // namespace troupe::detail
