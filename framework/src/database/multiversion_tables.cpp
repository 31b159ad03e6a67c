#include "database/multiversion_tables.hpp"

#include <mutex>

#include "runtime/wait_for_players.hpp"
#include "troupe/database.hpp"

namespace troupe::detail {

class MultiversionSession final : public Session {
 public:
  MultiversionSession(MultiversionTables& engine, PlayerState& owner)
      : Session{engine, owner}, engine_{engine}, versions_{engine.versions} {
    require_outside_transactions();
    const std::lock_guard guard{engine_.mutex_};
    stamp_ = versions_.begin(&owner);
    owner.has_unnested_transaction = true;
  }

  [[nodiscard]] bool is_open() const noexcept override { return stamp_ != 0; }
  [[nodiscard]] bool is_innermost() const noexcept override { return true; }

  [[nodiscard]] std::optional<std::string> read(std::string key) override {
    const std::unique_lock guard = enter();
    return versions_.read(stamp_, std::move(key));
  }

  [[nodiscard]] std::optional<std::string> scan_some(const KeyRange& range,
                                                     std::vector<Record>& found) override {
    const std::unique_lock guard = enter();
    return versions_.scan(stamp_, range, keys_scanned_at_once, found);
  }

  void write(std::string key, std::optional<std::string> value) override {
    if (engine_.binding) engine_.binding->storage->require_writable();
    std::unique_lock guard = enter();
    if (versions_.write(stamp_, key, std::move(value))) return;
    guard.unlock();
    give_up("a later one has already read the key " + to_json(key).substr(0, 200));
  }

  void end() override {
    std::unique_lock guard = enter();
    while (!versions_.may_commit(stamp_)) {
      Waiter waiter{*player, player->receptive(), "the transactions whose writes it read in",
                    tables->name};
      engine_.ending_[stamp_] = &waiter;
      guard.unlock();
      WaitForPlayers wait{waiter, TrackedWait::WayOut::exception,
                          [this](const BlockerVisitor& visit) { return name_sources(visit); }};
      static_cast<void>(wait.wait());
      guard.lock();
      engine_.ending_.erase(stamp_);
      guard.unlock();
      if (wait.is_broken_off()) give_up(wait.take_message());
      guard = enter();
    }
    const std::exception_ptr unknown =
        engine_.binding && versions_.has_written(stamp_) ? store(guard) : nullptr;
    close(guard, true);
    if (unknown) std::rethrow_exception(unknown);
  }

  void abort() noexcept override {
    if (!is_open()) return;
    player->allow_preemption();
    std::unique_lock guard{engine_.mutex_};
    close(guard, false);
  }

 private:
  void require_outside_transactions() const {
    if (player->transaction == nullptr) return;
    throw UsageError{
        player->describe() + " uses " + tables->describe() +
        " inside a run or another transaction. Its multiversion engine orders transactions by when "
        "they begin, and all else is ordered by when it commits, so the two cannot be one "
        "transaction; use DatabaseEngine::locking, or use the database outside"};
  }

  [[nodiscard]] std::unique_lock<SpinLock> enter() {
    require_outside_transactions();
    player->checkpoint();
    std::unique_lock guard{engine_.mutex_};
    if (versions_.is_open(stamp_)) return guard;
    guard.unlock();
    give_up("it read a write of one that has aborted");
  }

  [[nodiscard]] TrackedWait::Needs name_sources(const BlockerVisitor& visit) const {
    const std::lock_guard guard{engine_.mutex_};
    if (!versions_.is_open(stamp_)) return TrackedWait::Needs::all;
    for (const Versions::Stamp source : versions_.sources_of(stamp_))
      visit({.player = versions_.owner_of(source)});
    return TrackedWait::Needs::all;
  }

  [[noreturn]] void give_up(const std::string& why) {
    abort();
    throw Conflict{"a transaction of " + tables->describe() + " was aborted: " + why};
  }

  // Submits under the lock, so that an older version can never be written over a newer one. The
  // transaction's readers go on waiting until it is durable.
  [[nodiscard]] std::exception_ptr store(std::unique_lock<SpinLock>& guard) {
    StableStorage& storage = *engine_.binding->storage;
    storage.require_writable();
    Records changes;
    PrivateAccess::data(changes) = versions_.take_changes(stamp_);
    Batch batch;
    engine_.binding->append(std::move(changes), batch);
    const StableStorage::Ticket ticket = storage.submit(std::move(batch));
    guard.unlock();
    std::exception_ptr unknown = storage.await(ticket);
    guard.lock();
    return unknown;
  }

  void close(std::unique_lock<SpinLock>& guard, bool commit) noexcept {
    Wakeups wakeups;
    if (versions_.is_open(stamp_)) {
      for (const Versions::Stamp other :
           commit ? versions_.commit(stamp_) : versions_.abort(stamp_)) {
        const auto waiting = engine_.ending_.find(other);
        if (waiting != engine_.ending_.end()) static_cast<void>(wakeups.claim(*waiting->second));
      }
    }
    guard.unlock();
    stamp_ = 0;
    player->has_unnested_transaction = false;
  }

  MultiversionTables& engine_;
  Versions& versions_;
  Versions::Stamp stamp_ = 0;  // 0 once it has ended.
};

class MultiversionTables::SnapshotSession final : public ReadOnlySession {
 public:
  SnapshotSession(MultiversionTables& engine, PlayerState& owner)
      : ReadOnlySession{engine, owner}, engine_{engine} {
    const std::lock_guard guard{engine_.mutex_};
    stamp_ = engine_.versions.take_snapshot();
    note_beginning();
  }

  [[nodiscard]] std::optional<std::string> read(std::string key) override {
    player->checkpoint();
    const std::lock_guard guard{engine_.mutex_};
    return engine_.versions.read_snapshot(stamp_, key);
  }

  [[nodiscard]] std::optional<std::string> scan_some(const KeyRange& range,
                                                     std::vector<Record>& found) override {
    player->checkpoint();
    const std::lock_guard guard{engine_.mutex_};
    return engine_.versions.scan_snapshot(stamp_, range, keys_scanned_at_once, found);
  }

 private:
  void release_snapshot() noexcept override {
    const std::lock_guard guard{engine_.mutex_};
    engine_.versions.release_snapshot(stamp_);
  }

  MultiversionTables& engine_;
  Versions::Stamp stamp_ = 0;
};

std::unique_ptr<Session> MultiversionTables::begin_read_only(PlayerState& player) {
  return std::make_unique<SnapshotSession>(*this, player);
}

std::unique_ptr<Session> MultiversionTables::begin(PlayerState& player) {
  return std::make_unique<MultiversionSession>(*this, player);
}

}  // namespace troupe::detail
