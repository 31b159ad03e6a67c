#include "io/signal_update.hpp"

#include "io/subscription.hpp"

namespace troupe::detail {

SignalUpdate::SignalUpdate(Touch how) noexcept { touch(Global::signals, how); }

SignalUpdate::~SignalUpdate() {
  if (!changed_) return;
  visible_version.store(coming(), std::memory_order_release);
  const PlayerState* const self = PlayerState::running;
  if (self != nullptr && self->signal_view != nullptr) self->signal_view->include_own_change();
}

bool SignalUpdate::change(SignalCore& signal, const Word* value, bool stale) noexcept {
  const Version version = coming();
  signal.paused = false;
  if (!signal.append(version, value, stale)) return false;
  changed_ = true;
  for (const SignalRead& read : signal.subscribers) read.subscription->notify(version, wakeups_);
  return true;
}

bool SignalUpdate::change_to_spare(SignalCore& signal) noexcept {
  std::array<Word, SignalCore::most_words> value;
  signal.read_spare(value.data());
  return change(signal, value.data());
}

void SignalUpdate::cut(SignalCore& output, const std::shared_ptr<const std::string>& why) noexcept {
  const bool was_paused = output.paused;
  const bool stops = change_to_spare(output) || was_paused;
  if (!stops || !output.driven_by) return;
  output.why_cut = why;
  if (Subscription* const wait = output.driven_by->signal_wait) wait->notify(coming(), wakeups_);
}

void SignalUpdate::pause(SignalCore& output) noexcept {
  if (!output.paused && !output.keeps_value) output.paused = change_to_spare(output);
}

void SignalUpdate::resume(SignalCore& output) noexcept {
  if (!output.paused) return;
  std::array<Word, SignalCore::most_words> value;
  output.read_previous(value.data());
  change(output, value.data());
}

}  // namespace troupe::detail
