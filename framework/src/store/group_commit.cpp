#include "store/group_commit.hpp"

#include "runtime/text.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {

GroupCommit::GroupCommit(const std::string& path, bool must_exist)
    : name{printable(path)}, file_{std::in_place, path, must_exist}, writer_{[this] { work(); }} {}

void GroupCommit::require_writable() const {
  if (stopped_.load())
    throw StorageError{why_stopped_ + "; the store takes no more writes until it is opened again"};
}

void GroupCommit::fence(const std::string& why) noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{mutex_};
  stop_taking_writes(name + ": " + why, wakeups);
}

StableStorage::Ticket GroupCommit::submit(Batch batch) noexcept {
  const std::lock_guard guard{mutex_};
  if (stopped_.load()) return open_group_;  // Which will never be written.
  for (Write& write : batch) {
    until_allocated([&] {
      if (write.version != 0) {
        std::uint64_t& newest = versions_[write.object];
        if (write.version < newest) return;
        newest = write.version;
      }
      pending_.push_back(std::move(write));
    });
  }
  if (pending_.empty()) return open_group_ - 1;
  work_to_do_.notify_one();
  return open_group_;
}

std::exception_ptr GroupCommit::await(Ticket ticket) noexcept {
  PlayerState& player = PlayerState::current();
  player.allow_preemption();
  if (durable_.load() >= ticket) return nullptr;
  const auto settled = [&] { return durable_.load() >= ticket || stopped_.load(); };
  if (std::unique_lock guard{mutex_}; player.simulator != nullptr) {
    // The whole simulation waits, so that the disk's speed cannot change its course.
    group_done_.wait(guard, settled);
  } else if (!settled()) {
    Waiter waiter{player, signal::none, "the store", name};
    static_cast<void>(waiter.wait_in(waiters_.at(ticket % 2), guard));
  }
  if (durable_.load() >= ticket) return nullptr;
  return until_allocated([this] {
    return std::make_exception_ptr(OutcomeUnknown{
        why_stopped_ + "; the commit may or may not be stored, so open the store again and look"});
  });
}

void GroupCommit::commit(Batch batch) {
  require_writable();
  if (const std::exception_ptr unknown = await(submit(std::move(batch))))
    std::rethrow_exception(unknown);
}

std::vector<Record> GroupCommit::read(std::uint64_t object) {
  const std::lock_guard guard{file_mutex_};
  return writable_file().read(object);
}

void GroupCommit::read_frozen(const std::function<void(const PlainFile&, const Stamp&)>& read) {
  const std::lock_guard alone{frozen_mutex_};
  std::unique_lock guard{file_mutex_};
  RecordFile& file = writable_file();
  const Stamp stamp = file.freeze();
  guard.unlock();
  std::exception_ptr error;
  try {
    read(file.file(), stamp);
  } catch (...) {
    error = std::current_exception();
  }
  guard.lock();
  file.thaw();
  if (error) std::rethrow_exception(error);
}

RecordFile& GroupCommit::writable_file() {
  require_writable();
  return file_.value();  // NOLINT(bugprone-unchecked-optional-access): it has not stopped.
}

void GroupCommit::work() noexcept {
  for (Batch group;; group.clear()) {
    Wakeups wakeups;
    std::unique_lock guard{mutex_};
    work_to_do_.wait(guard, [&] { return !pending_.empty() || closing_; });
    if (pending_.empty()) return stop_taking_writes(name + ": the store has been closed", wakeups);
    group.swap(pending_);
    const Ticket ticket = open_group_++;
    guard.unlock();
    const std::lock_guard writing{file_mutex_};
    const TimePoint start = std::chrono::steady_clock::now();
    try {
      // NOLINTNEXTLINE(bugprone-unchecked-optional-access): `close` joins first.
      file_.value().write(group);
    } catch (const std::exception& error) {
      log(LogLevel::error, error.what());
      guard.lock();
      return stop_taking_writes(error.what(), wakeups);
    }
    guard.lock();
    time_in_syncs_ += std::chrono::steady_clock::now() - start;
    durable_.store(ticket);
    wakeups.claim_all(waiters_.at(ticket % 2));
    group_done_.notify_all();
  }
}

void GroupCommit::stop_taking_writes(std::string why, Wakeups& wakeups) {
  if (stopped_.load()) return;
  why_stopped_ = std::move(why);
  stopped_.store(true);
  pending_ = {};
  for (WaitQueue& queue : waiters_) wakeups.claim_all(queue);
  group_done_.notify_all();
}

void GroupCommit::add_to(Snapshot& snapshot) {
  Snapshot::Store shown{name};
  {
    const std::lock_guard guard{mutex_};
    if (closing_) return;
    shown.syncs = durable_.load();
    shown.time_in_syncs = time_in_syncs_;
    shown.has_failed = stopped_.load();
  }
  snapshot.stores.push_back(std::move(shown));
}

void GroupCommit::close() noexcept {
  if (!writer_.joinable()) return;
  {
    const std::lock_guard guard{mutex_};
    closing_ = true;
  }
  work_to_do_.notify_one();
  writer_.join();
  const std::scoped_lock guard{frozen_mutex_, file_mutex_};
  file_.reset();
}

}  // namespace troupe::detail
