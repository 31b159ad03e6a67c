#include "interaction/latch.hpp"

#include <unistd.h>

#include <algorithm>
#include <mutex>
#include <random>

#include "interaction/engine.hpp"
#include "interaction/run_switches.hpp"
#include "io/signal_update.hpp"
#include "runtime/text.hpp"
#include "runtime/weak_list.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t longest_switch_name = 1024;
constexpr std::size_t most_buried_causes = 256;

std::uint64_t random_start_of_causes() {
  std::random_device random;
  return (std::uint64_t{random()} << 31U) ^ random();
}

// They rise within a process, so that a simulation always sees them in the same order.
class CauseIds {
 public:
  [[nodiscard]] static CauseIds& of_process() {
    static CauseIds ids;
    return ids;
  }
  [[nodiscard]] std::uint64_t next() noexcept {
    return ++last_ + (static_cast<std::uint64_t>(getpid()) << 32U);
  }

 private:
  std::atomic<std::uint64_t> last_{random_start_of_causes()};
};

}  // namespace

Latch::Follower::Follower(const Latch& its_latch, PlayerState& its_player) noexcept
    : latch{its_latch}, player{its_player} {
  const std::lock_guard guard{latch.lock_};
  latch.resource_.touch(Touch::read);
  latch.followers_.push_back(*this);
}

Latch::Follower::~Follower() {
  const std::lock_guard guard{latch.lock_};
  latch.followers_.erase(*this);
}

Latch::Latch(std::string its_name, Kind its_kind)
    : name{std::move(its_name)}, kind{its_kind}, signal_{name, false} {
  if (name.empty() || name.size() > longest_switch_name)
    throw UsageError{"a switch needs a name of from 1 to 1,024 bytes"};
  static_cast<void>(CauseIds::of_process());
}

// A call that finds it set goes round the runs too, since the first may not have finished. It is a
// new cause, because another node may have cleared the old one unheard.
void Latch::set(std::string_view reason) noexcept {
  until_allocated(PlayerState::current).allow_preemption();
  {
    Wakeups wakeups;
    const std::lock_guard guard{lock_};
    resource_.touch(Touch::write);
    if (own_cause_ != 0) bury(own_cause_);
    own_cause_ = CauseIds::of_process().next();
    latest_shared_cause_ = clusters_.empty() ? 0 : own_cause_;
    for (std::string* const kept : {&reason_, &own_reason_}) {
      kept->clear();
      if_memory_allows([&] { *kept = reason; });
    }
    show(wakeups);
  }
  apply_to_runs(true);
  tell_clusters();
}

void Latch::clear() noexcept {
  until_allocated(PlayerState::current).allow_preemption();
  {
    Wakeups wakeups;
    const std::lock_guard guard{lock_};
    resource_.touch(Touch::write);
    if (!is_set_.load()) return;
    if (own_cause_ != 0) bury(std::exchange(own_cause_, 0));
    for (const std::uint64_t id : remote_causes_) bury(id);
    remote_causes_.clear();
    show(wakeups);
  }
  apply_to_runs(false);
  tell_clusters();
}

// In a simulation no other thread has a use for it, so these two need no lock.
std::uint64_t Latch::press() {
  set("injected");
  return own_cause_;
}

void Latch::release(std::uint64_t cause) {
  if (own_cause_ == cause) clear();
}

bool Latch::adopt(const Cause& cause) {
  {
    Wakeups wakeups;
    const std::lock_guard guard{lock_};
    resource_.touch(Touch::write);
    if (std::ranges::find(buried_, cause.id) != buried_.end()) return false;
    if (cause.id == own_cause_ || std::ranges::count(remote_causes_, cause.id) > 0) return true;
    reason_ = cause.reason;
    remote_causes_.push_back(cause.id);
    show(wakeups);
  }
  apply_to_runs(true);
  return true;
}

void Latch::drop(std::uint64_t id) {
  {
    Wakeups wakeups;
    const std::lock_guard guard{lock_};
    resource_.touch(Touch::write);
    if (own_cause_ == id) own_cause_ = 0;
    std::erase(remote_causes_, id);
    bury(id);
    show(wakeups);
  }
  apply_to_runs(false);
}

std::optional<Latch::Cause> Latch::own_cause(std::uint64_t told) const {
  const std::lock_guard guard{lock_};
  resource_.touch(Touch::read);
  if (own_cause_ != 0) return Cause{own_cause_, own_reason_};
  if (latest_shared_cause_ == 0 || latest_shared_cause_ == told) return std::nullopt;
  return Cause{latest_shared_cause_, own_reason_};
}

bool Latch::wake_when_clear(Waiter& waiter) const noexcept {
  const std::lock_guard guard{lock_};
  resource_.touch(Touch::write);
  if (!is_set_.load()) return false;
  awaiting_clear_.push_back(waiter);
  return true;
}

void Latch::forget(Waiter& waiter) const noexcept {
  const std::lock_guard guard{lock_};
  if (awaiting_clear_.contains(waiter)) awaiting_clear_.erase(waiter);
}

void Latch::show(Wakeups& wakeups) noexcept {
  const bool is_set = own_cause_ != 0 || !remote_causes_.empty();
  is_set_.store(is_set);
  SignalUpdate{}.change(signal_.core, TypedSignal<bool>::encode(is_set).data());
  if (!is_set) wakeups.claim_all(awaiting_clear_);
  for (const Follower& follower : followers_) follower.player.summon(wakeups);
}

// One that is forgotten can at worst set the latch again.
void Latch::bury(std::uint64_t id) noexcept {
  if (clusters_.empty()) return;
  if (buried_.size() == most_buried_causes) buried_.pop_front();
  if_memory_allows([&] { buried_.push_back(id); });
}

std::string Latch::reason() const {
  const std::lock_guard guard{lock_};
  resource_.touch(Touch::read);
  return reason_;
}

void Latch::add_to(Snapshot& snapshot) {
  const bool is_now_set = is_set();
  snapshot.switches.push_back({name, kind == Kind::hold, is_now_set, is_now_set ? reason() : ""});
}

std::string Latch::describe_trip() const {
  const std::string why = reason();
  return "the stop switch " + quoted(name) + " was tripped" + (why.empty() ? "" : ": " + why);
}

void Latch::govern(const std::shared_ptr<Engine>& engine) {
  const std::lock_guard guard{lock_};
  resource_.touch(Touch::write);
  add_sweeping(engines_, engine);
  const auto is_same = [&](const std::weak_ptr<Cluster>& known) {
    return !known.owner_before(engine->cluster) && !engine->cluster.owner_before(known);
  };
  if (engine->cluster && std::ranges::none_of(clusters_, is_same))
    add_sweeping(clusters_, engine->cluster);
}

template <class T>
std::vector<std::shared_ptr<T>> Latch::living(
    const std::vector<std::weak_ptr<T>>& list) const noexcept {
  std::vector<std::shared_ptr<T>> alive;
  for (;;) {
    std::unique_lock guard{lock_};
    const std::size_t count = list.size();
    if (count <= alive.capacity()) {
      for (const std::weak_ptr<T>& entry : list) {
        if (std::shared_ptr<T> each = entry.lock()) alive.push_back(std::move(each));
      }
      return alive;
    }
    guard.unlock();
    until_allocated([&] { alive.reserve(count); });
  }
}

void Latch::apply_to_runs(bool has_been_set) const noexcept {
  if (kind != Kind::hold && !has_been_set) return;
  const auto apply_to = [&](LocalRun& run, Effects& effects) {
    if (kind == Kind::hold) return follow_holds(run, effects);
    stop_for(*this, run, effects);
  };
  for (const std::shared_ptr<Engine>& engine : living(engines_))
    until_allocated([&] { engine->for_each_run(apply_to); });
}

void Latch::tell_clusters() const noexcept {
  for (const std::shared_ptr<Cluster>& cluster : living(clusters_))
    cluster->note_change_of_switch();
}

}  // namespace troupe::detail
