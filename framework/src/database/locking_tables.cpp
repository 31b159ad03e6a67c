#include "database/locking_tables.hpp"

#include "troupe/database.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace {

class LockingSession final : public Session {
 public:
  LockingSession(LockingTables& engine, PlayerState& owner)
      : Session{engine, owner},
        map_{engine.map},
        scope_{std::make_unique<ScopedTransaction>(owner)} {
    scope_->transaction().handle = this;
  }

  [[nodiscard]] bool is_open() const noexcept override { return scope_ != nullptr; }

  [[nodiscard]] bool is_innermost() const noexcept override {
    return player->transaction == &scope_->transaction() && player->accesses <= outer_accesses_ &&
           player->short_locks == 0;
  }

  [[nodiscard]] std::optional<std::string> read(std::string key) override {
    std::optional<Encoded> value;
    attempt([&] { value = map_.get({std::move(key)}); });
    return value ? std::optional{std::move(value->bytes)} : std::nullopt;
  }

  [[nodiscard]] std::optional<std::string> scan_some(const KeyRange& range,
                                                     std::vector<Record>& found) override {
    Map<Encoded, Encoded>::Items items;
    attempt([&] {
      items = range.first && range.last ? map_.scan({*range.first}, {*range.last}) : map_.scan();
    });
    found.reserve(items.size());
    for (auto& [key, value] : items)
      found.push_back({std::move(key.bytes), std::move(value.bytes)});
    return std::nullopt;
  }

  void write(std::string key, std::optional<std::string> value) override {
    attempt([&] {
      if (value) return map_.put({std::move(key)}, {std::move(*value)});
      map_.erase({std::move(key)});
    });
  }

  void end() override { std::exchange(scope_, nullptr)->commit(); }
  void abort() noexcept override { scope_.reset(); }

 private:
  template <class Operation>
  void attempt(const Operation& operation) {
    try {
      operation();
    } catch (const Deadlock& deadlock) {
      if (!is_innermost() || scope_->transaction().parent() != nullptr) throw;
      abort();
      throw Conflict{deadlock.what()};
    }
  }

  Map<Encoded, Encoded>& map_;
  std::unique_ptr<ScopedTransaction> scope_;
  const std::size_t outer_accesses_ = player->accesses;
};

}  // namespace

class LockingTables::SnapshotSession final : public ReadOnlySession {
 public:
  SnapshotSession(LockingTables& engine, PlayerState& owner)
      : ReadOnlySession{engine, owner}, engine_{engine}, map_{engine.map} {
    std::unique_lock locked = map_.view_lock_.to_view();
    replaced_ = engine_.snapshots_.emplace(engine_.snapshots_.end());
    locked.unlock();
    try {
      // Any operation that is not blind waits until the commits before it are durable.
      const Shield shield;
      map_.when([](const TransactionId&) { return true; }, [](const TransactionId&) {});
    } catch (...) {
      release_snapshot();
      throw;
    }
    note_beginning();
  }

  [[nodiscard]] std::optional<std::string> read(std::string key) override {
    player->checkpoint();
    const Value value = value_of({std::move(key)});
    return value ? std::optional{value->bytes} : std::nullopt;
  }

  [[nodiscard]] std::optional<std::string> scan_some(const KeyRange& range,
                                                     std::vector<Record>& found) override {
    player->checkpoint();
    Snapshot values;
    std::unique_lock locked = map_.view_lock_.to_view();
    const auto take_old = [&](const Encoded& key, const Value& old) { values.emplace(key, old); };
    const auto take_newest = [&](const Encoded& key, const auto& entry) {
      values.emplace(key, entry->committed);
    };
    std::optional<std::string> rest = visit_some(*replaced_, range, take_old);
    const KeyRange covered{range.first, rest ? rest : range.last};
    if (auto sooner = visit_some(map_.entries_, covered, take_newest)) rest = std::move(sooner);
    locked.unlock();
    if (rest) values.erase(values.lower_bound({*rest}), values.end());
    for (const auto& [key, value] : values) {
      if (value) found.push_back({key.bytes, value->bytes});
    }
    return rest;
  }

 private:
  // Returns the first key of the range that it has not come to.
  template <class Ordered, class Visit>
  static std::optional<std::string> visit_some(const Ordered& all, const KeyRange& range,
                                               const Visit& visit) {
    auto place = range.first ? all.lower_bound({*range.first}) : all.begin();
    const auto end = range.last ? all.lower_bound({*range.last}) : all.end();
    for (std::size_t left = keys_scanned_at_once; place != end && left > 0; --left) {
      visit(place->first, place->second);
      ++place;
    }
    return place != end ? std::optional{place->first.bytes} : std::nullopt;
  }

  [[nodiscard]] Value value_of(const Encoded& key) const {
    const std::unique_lock locked = map_.view_lock_.to_view();
    if (const auto old = replaced_->find(key); old != replaced_->end()) return old->second;
    const auto place = map_.entries_.find(key);
    return place != map_.entries_.end() ? place->second->committed : nullptr;
  }

  void release_snapshot() noexcept override {
    std::list<Snapshot> released;  // Destroyed outside the lock.
    const std::unique_lock locked = map_.view_lock_.to_change();
    released.splice(released.end(), engine_.snapshots_, replaced_);
  }

  LockingTables& engine_;
  Map<Encoded, Encoded>& map_;
  std::list<Snapshot>::iterator replaced_;
};

LockingTables::LockingTables(std::string its_name) : Tables{std::move(its_name)} {
  map.before_replacing_ = [this](const Encoded& key, const Value& old, const Value& next) {
    for (Snapshot& snapshot : snapshots_) {
      const auto place = until_allocated([&] { return snapshot.try_emplace(key, old).first; });
      // Otherwise every key that came and went would be kept.
      if (place->second == next) snapshot.erase(place);
    }
  };
}

std::unique_ptr<Session> LockingTables::begin(PlayerState& player) {
  return std::make_unique<LockingSession>(*this, player);
}

std::unique_ptr<Session> LockingTables::begin_read_only(PlayerState& player) {
  return std::make_unique<SnapshotSession>(*this, player);
}

bool LockingTables::has_snapshots() const {
  const std::unique_lock locked = map.view_lock_.to_view();
  return !snapshots_.empty();
}

}  // namespace troupe::detail
