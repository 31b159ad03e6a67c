#include "transaction/watch.hpp"

#include "io/subscription.hpp"
#include "runtime/weak_list.hpp"

namespace troupe::detail {
namespace {

template <class T>
struct PoolAllocator {
  using value_type = T;

  PoolAllocator() = default;
  template <class Other>
  explicit PoolAllocator(const PoolAllocator<Other>& /*other*/) noexcept {}

  [[nodiscard]] T* allocate(std::size_t count) {
    return static_cast<T*>(Pooled::operator new(count * sizeof(T)));
  }
  void deallocate(T* block, std::size_t count) noexcept {
    Pooled::operator delete(block, count * sizeof(T));
  }
  friend bool operator==(PoolAllocator, PoolAllocator) noexcept = default;
};

class WatchSubscription final : public Subscription {
 public:
  WatchSubscription(Watch& watch, ReadList its_reads) noexcept
      : Subscription{std::move(its_reads)}, watch_{watch} {}
  ~WatchSubscription() override { cancel(SignalUpdate{Touch::read}); }
  WatchSubscription(const WatchSubscription&) = delete;
  WatchSubscription& operator=(const WatchSubscription&) = delete;

 private:
  void wake(Wakeups& wakeups) noexcept override { watch_.fire(wakeups); }

  Watch& watch_;
};

}  // namespace

std::shared_ptr<Watch> Watch::make(bool nested) {
  return std::allocate_shared<Watch>(PoolAllocator<Watch>{}, nested);
}

void Watch::subscribe(SignalView& view) {
  auto subscription = std::make_unique<WatchSubscription>(*this, std::move(view.reads));
  {
    Wakeups wakeups;
    const SignalUpdate locked{Touch::read};
    if (subscription->first_change_after(view.version, locked) != 0) fire(wakeups);
    subscription->start(locked);
  }
  subscription_ = std::move(subscription);
}

void Watch::note_object(std::string_view name) {
  constexpr std::uint8_t most_noted = 8;
  if (objects_noted_ == most_noted) return;
  auto noted = std::make_unique<ObjectName>();
  noted->size = static_cast<std::uint8_t>(name.copy(noted->letters.data(), noted->letters.size()));
  noted->earlier = std::move(latest_object_);
  latest_object_ = std::move(noted);
  ++objects_noted_;
}

std::vector<std::string> Watch::objects() const {
  std::vector<std::string> names;
  for (const ObjectName* name = latest_object_.get(); name != nullptr; name = name->earlier.get())
    names.emplace_back(name->letters.data(), name->size);
  return names;
}

const Subscription* Watch::signals() const noexcept {
  return static_cast<const Subscription*>(subscription_.get());
}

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

bool Watch::has_fired() noexcept {
  const std::lock_guard guard{mutex_};
  return fired_;
}

void Watch::rearm() noexcept {
  const std::lock_guard guard{mutex_};
  fired_ = false;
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
