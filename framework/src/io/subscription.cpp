#include "io/subscription.hpp"

namespace troupe::detail {

Version Subscription::first_change_after(Version version,
                                         const SignalUpdate& /*locked*/) const noexcept {
  Version first = 0;
  for (const SignalRead* read = reads.first(); read != nullptr; read = read->next) {
    const Version change = read->signal->first_change_after(version);
    if (change != 0 && (first == 0 || change < first)) first = change;
  }
  return first;
}

void Subscription::start(const SignalUpdate& /*locked*/) noexcept {
  for (SignalRead* read = reads.first(); read != nullptr; read = read->next) {
    read->subscription = this;
    read->signal->subscribers.push_back(*read);
  }
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the reads, which are its own.
Version Subscription::cancel(const SignalUpdate& /*locked*/) noexcept {
  for (SignalRead* read = reads.first(); read != nullptr; read = read->next) {
    const bool subscribed = std::exchange(read->subscription, nullptr) != nullptr;
    if (subscribed && read->signal != nullptr) read->signal->subscribers.erase(*read);
  }
  return first_change_;
}

}  // namespace troupe::detail
