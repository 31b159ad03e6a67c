#include "io/signal_update.hpp"

#include "io/subscription.hpp"

namespace troupe::detail {

SignalUpdate::SignalUpdate(Touch how) noexcept { touch(Global::signals, how); }

SignalUpdate::~SignalUpdate() {
  if (!changed_) return;
  visible_version.store(visible_version.load(std::memory_order_relaxed) + 1,
                        std::memory_order_release);
}

void SignalUpdate::change(SignalCore& signal, const Word* value, bool stale) noexcept {
  const Version version = visible_version.load(std::memory_order_relaxed) + 1;
  if (!signal.append(version, value, stale)) return;
  changed_ = true;
  for (const SignalRead& read : signal.subscribers) read.subscription->notify(version, wakeups_);
}

void SignalUpdate::change_to_spare(SignalCore& signal) noexcept {
  std::array<Word, SignalCore::most_words> value;
  signal.read_spare(value.data());
  change(signal, value.data());
}

}  // namespace troupe::detail
