#include "interaction/machine/protocol.hpp"

#include <algorithm>
#include <utility>

namespace troupe::detail {

Step Protocol::begin() noexcept {
  if (attempt_ > 1) std::ranges::fill(retries_used_, 0U);
  verdict_ = Verdict::open;
  handler_ = none;
  attempt_ = 1;
  lost_ = 0;
  tripped_ = served_ = none;
  interrupted_ = stopped_ = abandoned_ = must_be_undone_ = false;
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

bool Protocol::trip(std::size_t rank) noexcept {
  if (verdict_ != Verdict::open || rank >= std::min(tripped_, plan_->stops.size())) return false;
  tripped_ = rank;
  must_be_undone_ |= plan_->stops[rank].defers;
  return true;
}

void Protocol::decide(Decision decision) noexcept {
  if (stage_ != body_stage) decision_ = std::max(decision_.value_or(decision), decision);
}

Step Protocol::role_stopped() noexcept {
  if (--performing_ > 0) return Step::wait;
  if (interrupted_) return resolve();
  if (must_be_undone_ || decision_ == Decision::give_up) return give_up();
  return step_ = Step::check_assertion;
}

Step Protocol::asserted() noexcept {
  if (interrupted_) return resolve();
  if (retries()) {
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
  // A loss during the rollback for a switch's handler does not let any other handler in.
  const bool was_about_to_serve =
      served_ != none && handler_ == plan_->stops[served_].handler && handler_ != stage_;
  const bool is_for_switch = std::exchange(served_, tripped_) != tripped_ || was_about_to_serve;
  if (verdict_ == Verdict::failed) return step_ = Step::abort;
  handler_ = is_for_switch ? handler_of_switch() : find_handler(exception);
  if (abandoned_) handler_ = none;
  if (handler_ == none) return give_up();
  return plan_->stages[handler_].rollback_first ? step_ = Step::compensate : perform(handler_);
}

Step Protocol::compensated(bool all_succeeded) noexcept {
  if (!all_succeeded) verdict_ = Verdict::failed;
  // What was raised meanwhile will get no handler now, but must still be heard.
  if (!all_succeeded && interrupted_) return resolve();
  return step_ = verdict_ == Verdict::open ? Step::roll_back : Step::abort;
}

Step Protocol::rolled_back() noexcept {
  const bool is_overtaken = abandoned_ || has_unresolved_trip() || !can_run(handler_);
  return is_overtaken ? resolve() : perform(handler_);
}

Step Protocol::backed_off() noexcept { return interrupted_ ? resolve() : perform(body_stage); }

Step Protocol::perform(StageIndex stage) noexcept {
  stage_ = stage;
  decision_.reset();
  performing_ = plan_->roles - lost_;
  return step_ = Step::perform;
}

Step Protocol::resolve() noexcept {
  raised_while_resolving_ = false;
  decision_.reset();
  return step_ = Step::resolve;
}

Step Protocol::give_up() noexcept {
  verdict_ = Verdict::aborted;
  return step_ = Step::compensate;
}

StageIndex Protocol::handler_of_switch() const noexcept {
  const StageIndex handler = plan_->stops[served_].handler;
  return handler != none && can_run(handler) ? handler : none;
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
