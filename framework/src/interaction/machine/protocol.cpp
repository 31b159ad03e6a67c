#include "interaction/machine/protocol.hpp"

#include <algorithm>

namespace troupe::detail {

Step Protocol::begin() noexcept {
  if (attempt_ > 1) std::ranges::fill(retries_used_, 0U);
  verdict_ = Verdict::open;
  handler_ = none;
  attempt_ = 1;
  lost_ = 0;
  interrupted_ = stopped_ = abandoned_ = false;
  return perform(body_stage);
}

bool Protocol::raise(Cause cause) noexcept {
  if (verdict_ != Verdict::open) return false;
  // Raised while the run is being undone for a handler, it interrupts that handler from its start.
  interrupted_ = true;
  raised_while_resolving_ = true;
  stopped_ |= cause == Cause::stop;
  abandoned_ |= cause == Cause::abandon;
  return true;
}

Step Protocol::role_stopped() noexcept {
  if (--performing_ > 0) return Step::wait;
  return interrupted_ ? resolve() : step_ = Step::check_assertion;
}

Step Protocol::asserted() noexcept {
  if (interrupted_) return resolve();
  if (plan_->stages[stage_].retries > 0) {
    ++retries_used_[stage_];
    ++attempt_;
    stage_ = body_stage;
    return step_ = Step::back_off;
  }
  verdict_ = handler_ == none ? Verdict::normal : Verdict::recovered;
  return step_ = Step::commit;
}

Step Protocol::resolved(NodeIndex exception) noexcept {
  if (raised_while_resolving_) return resolve();
  interrupted_ = false;
  if (verdict_ == Verdict::failed) return step_ = Step::abort;
  handler_ = abandoned_ ? none : find_handler(exception);
  if (handler_ == none) {
    verdict_ = Verdict::aborted;
    return step_ = Step::compensate;
  }
  return plan_->stages[handler_].rollback_first ? step_ = Step::compensate : perform(handler_);
}

Step Protocol::compensated(bool all_succeeded) noexcept {
  if (!all_succeeded) verdict_ = Verdict::failed;
  // What was raised meanwhile will get no handler now, but must still be heard.
  if (!all_succeeded && interrupted_) return resolve();
  return step_ = verdict_ == Verdict::open ? Step::roll_back : Step::abort;
}

Step Protocol::rolled_back() noexcept {
  return abandoned_ || !can_run(handler_) ? resolve() : perform(handler_);
}

Step Protocol::backed_off() noexcept { return interrupted_ ? resolve() : perform(body_stage); }

Step Protocol::perform(StageIndex stage) noexcept {
  stage_ = stage;
  performing_ = plan_->roles - lost_;
  return step_ = Step::perform;
}

Step Protocol::resolve() noexcept {
  raised_while_resolving_ = false;
  return step_ = Step::resolve;
}

StageIndex Protocol::find_handler(NodeIndex exception) const noexcept {
  for (NodeIndex node = exception; node != none; node = plan_->parents[node]) {
    for (const auto& [handled, handler] : plan_->stages[stage_].handlers) {
      const unsigned retries = plan_->stages[handler].retries;
      const bool spent = retries > 0 && (stopped_ || retries_used_[handler] == retries);
      if (handled == node && !spent && can_run(handler)) return handler;
    }
  }
  return none;
}

}  // namespace troupe::detail
