#include "transaction/watch.hpp"

#include "runtime/weak_list.hpp"

namespace troupe::detail {

bool Watch::attach(Waiter& waiter) noexcept {
  const std::lock_guard guard{mutex_};
  if (!fired_) waiter_ = &waiter;
  return !fired_;
}

bool Watch::detach() noexcept {
  const std::lock_guard guard{mutex_};
  waiter_ = nullptr;
  return fired_;
}

void Watch::fire(Wakeups& wakeups) noexcept {
  const std::lock_guard guard{mutex_};
  fired_ = true;
  if (waiter_ != nullptr) static_cast<void>(wakeups.claim(*waiter_));
}

void Watchers::add(const std::shared_ptr<Watch>& watch) {
  add_sweeping(watch->nested() ? nested_ : top_level_, watch);
}

void Watchers::fire(Group& group, Wakeups& wakeups) noexcept {
  for (const std::weak_ptr<Watch>& entry : group) {
    if (const std::shared_ptr<Watch> watch = entry.lock()) watch->fire(wakeups);
  }
  group.clear();
}

}  // namespace troupe::detail
