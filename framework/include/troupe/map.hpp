#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "troupe/atomic.hpp"
#include "troupe/detail/claims.hpp"
#include "troupe/detail/view_lock.hpp"
#include "troupe/errors.hpp"
#include "troupe/interruption.hpp"
#include "troupe/records.hpp"
#include "troupe/subatomic.hpp"

namespace troupe {

class Store;
namespace detail {
class LockingTables;
}

// An ordered map with a lock for each key, present or absent, so that transactions on different
// keys run side by side. A scan also keeps others from inserting into its range.
//
// Every call is a checkpoint. It belongs to the caller's transaction, or is one of its own, and may
// wait or throw Deadlock.
template <class Key, class Value, class Compare = std::less<Key>>
class Map final : public Subatomic {
 public:
  using Items = std::vector<std::pair<Key, Value>>;

  explicit Map(std::string name = {}) : Subatomic{std::move(name)} {}
  ~Map() override { retire(); }
  Map(const Map&) = delete;
  Map& operator=(const Map&) = delete;

  [[nodiscard]] std::optional<Value> get(const Key& key) const {
    return copy_of(detail::in_transaction([&] { return use(key, false).current.get(); }));
  }

  // NOLINTNEXTLINE(performance-unnecessary-value-param): it is moved, if it can be.
  void put(const Key& key, Value value) {
    const Version next = std::make_shared<Value>(std::move(value));
    replace(key, [&](const Version&) -> const Version& { return next; });
  }

  // Returns whether it was there.
  bool erase(const Key& key) {
    return replace(key, [](const Version&) { return Version{}; }) != nullptr;
  }

  // Calls `change(std::optional<Value>&)`, which may insert, alter or erase the value. It is
  // indivisible, and changes nothing if it throws.
  template <class Change>
  void update(const Key& key, Change&& change) {
    replace(key, [&](const Version& old) {
      std::optional<Value> value = copy_of(old);
      std::invoke(change, value);
      return value ? std::make_shared<Value>(std::move(*value)) : Version{};
    });
  }

  // In order: everything, or the keys from `first` up to but not including `last`.
  [[nodiscard]] Items scan() const { return collect({}); }
  [[nodiscard]] Items scan(const Key& first, const Key& last) const {
    return collect({std::pair{first, last}});
  }

  // Everything in order, or one key's value, as last committed. These take no lock and are no part
  // of any transaction, so they wait for no run, and wake no guard. Not checkpoints.
  [[nodiscard]] Items committed() const {
    Items items;
    for (auto& [key, value] : committed_versions()) items.emplace_back(std::move(key), *value);
    return items;
  }
  [[nodiscard]] std::optional<Value> committed(const Key& key) const {
    return copy_of(committed_version(key));
  }

 private:
  friend class Store;
  friend class detail::LockingTables;

  using Version = std::shared_ptr<const Value>;  // Null if absent.

  // It lasts while its key is present or an open transaction has used it.
  struct Entry {
    Entry(const std::string& name, std::uint64_t time, const Version& value = nullptr)
        : current{value, name}, committed{value}, created{time} {
      current.is_part = true;
    }
    Atomic<Version> current;
    Version committed;
    const std::uint64_t created;
    std::size_t users = 0;
  };
  using Entries = std::map<Key, std::shared_ptr<Entry>, Compare>;
  using Place = typename Entries::iterator;

  struct Range {
    [[nodiscard]] bool holds(const Key& key) const {
      const Compare less{};
      return !bounds || (!less(key, bounds->first) && less(key, bounds->second));
    }
    [[nodiscard]] bool holds(const Range& other) const {
      const Compare less{};
      return !bounds || (other.bounds && !less(other.bounds->first, bounds->first) &&
                         !less(bounds->second, other.bounds->second));
    }

    std::optional<std::pair<Key, Key>> bounds;
    std::uint64_t time = 0;
  };
  struct Use {
    Place place;
    bool written = false;
    Version value = {};
  };
  using Uses = std::map<std::uint64_t, Use>;  // By the entry's time of creation.

  static bool always(const TransactionId& /*self*/) { return true; }
  static std::optional<Value> copy_of(const Version& version) {
    return version ? std::optional<Value>{std::in_place, *version} : std::nullopt;
  }

  [[nodiscard]] std::vector<std::pair<Key, Version>> committed_versions() const {
    std::vector<std::pair<Key, Version>> versions;
    const auto locked = view_lock_.to_view();
    versions.reserve(entries_.size());
    for (const auto& [key, entry] : entries_) {
      if (entry->committed) versions.emplace_back(key, entry->committed);
    }
    return versions;
  }
  [[nodiscard]] Version committed_version(const Key& key) const {
    const auto locked = view_lock_.to_view();
    const auto place = entries_.find(key);
    return place != entries_.end() ? place->second->committed : nullptr;
  }

  Entry& note_use(const TransactionId& self, Place place) const {
    Entry& entry = *place->second;
    if (uses_[self].try_emplace(entry.created, Use{place}).second) ++entry.users;
    return entry;
  }

  Place add_entry(const Key& key, const TransactionId& self) const {
    const auto locked = view_lock_.to_change();
    const Place place = entries_.emplace(key, std::make_shared<Entry>(name(), ++time_)).first;
    try {
      note_use(self, place);
    } catch (...) {
      entries_.erase(place);
      throw;
    }
    return place;
  }

  Entry& use(const Key& key, bool writing) const {
    bool in_doubt = false;
    Entry* const entry = blindly_when(always, [&](const TransactionId& self) {
      auto place = entries_.find(key);
      if (place == entries_.end()) place = add_entry(key, self);
      in_doubt = !place->second->committed && !last_erased_.expired();
      return &note_use(self, place);
    });
    // An entry's lock hides a commit until it is durable, but an erased entry's is out of reach.
    if (in_doubt) when(always, [](const TransactionId&) {});
    // Later scans lock the entry itself, so only those that came before it are in the way.
    if (writing) {
      operate(
          {.blind = true},
          [&](const TransactionId& self) {
            return detail::Hindrance::until_all_end(scanners_of(key, entry->created, self),
                                                    detail::no_operations);
          },
          [](const TransactionId&) {});
    }
    return *entry;
  }

  [[nodiscard]] detail::Transactions scanners_of(const Key& key, std::uint64_t before,
                                                 const TransactionId& self) const {
    const auto covers = [&](const Range& range) { return range.time < before && range.holds(key); };
    detail::Transactions scanners;
    for (const auto& [scanner, ranges] : scans_) {
      if (!scanner.encloses(self) && std::ranges::any_of(ranges, covers))
        scanners.push_back(scanner);
    }
    return scanners;
  }

  // Returns the old value.
  template <class Next>
  Version replace(const Key& key, const Next& next_after) {
    return detail::in_transaction([&] {
      Entry& entry = use(key, true);
      return entry.current.update([&](Version& current) {
        Version next = next_after(current);
        blindly_when(always, [&](const TransactionId& self) {
          Use& use = uses_[self].at(entry.created);
          use.written = true;
          use.value = next;
        });
        return std::exchange(current, std::move(next));
      });
    });
  }

  Items collect(Range range) const {
    if (range.bounds && !Compare{}(range.bounds->first, range.bounds->second)) {
      checkpoint();
      return {};
    }
    return detail::in_transaction([&] {
      std::vector<Place> places;
      when(always, [&](const TransactionId& self) {
        auto place = range.bounds ? entries_.lower_bound(range.bounds->first) : entries_.begin();
        const auto end = range.bounds ? entries_.lower_bound(range.bounds->second) : entries_.end();
        for (; place != end; ++place) note_use(self, places.emplace_back(place));
        range.time = ++time_;
        note_scan(scans_[self], range);
      });
      Items items;
      for (const Place& place : places) {
        if (const Version value = place->second->current.get())
          items.emplace_back(place->first, *value);
      }
      return items;
    });
  }

  // A long transaction that keeps repeating a few scans does not grow.
  static void note_scan(std::vector<Range>& scans, const Range& range) {
    constexpr std::ptrdiff_t most_compared = 16;
    const auto covers = [&](const Range& other) {
      return other.time <= range.time && other.holds(range);
    };
    if (std::none_of(scans.end() - std::min(std::ssize(scans), most_compared), scans.end(), covers))
      scans.push_back(range);
  }

  // The innermost ancestor of the guard that has scanned `what`, or else satisfies `has_locked`.
  template <class KeyOrRange, class HasLocked>
  [[nodiscard]] detail::MaybeTransaction protector_of(const KeyOrRange& what,
                                                      const TransactionId& guard,
                                                      const HasLocked& has_locked) const {
    const auto covers = [&](const Range& range) { return range.holds(what); };
    detail::MaybeTransaction level = guard.parent();
    for (; level && !has_locked(*level); level = level->parent()) {
      const auto scans = scans_.find(*level);
      if (scans != scans_.end() && std::ranges::any_of(scans->second, covers)) break;
    }
    return level;
  }

  [[nodiscard]] detail::MaybeTransaction ancestor_that_protects(
      const TransactionId& guard) const noexcept override {
    detail::MaybeTransaction protector = guard.parent();
    if (const auto scans = scans_.find(guard); scans != scans_.end()) {
      const auto never = [](const TransactionId&) { return false; };
      for (const Range& range : scans->second)
        protector = detail::outermost(protector, protector_of(range, guard, never));
    }
    if (const auto uses = uses_.find(guard); uses != uses_.end()) {
      for (const auto& use : uses->second) {
        const auto has_used = [&](const TransactionId& level) {
          const auto theirs = uses_.find(level);
          return theirs != uses_.end() && theirs->second.contains(use.first);
        };
        protector =
            detail::outermost(protector, protector_of(use.second.place->first, guard, has_used));
      }
    }
    return protector;
  }

  void on_commit(const TransactionId& transaction) noexcept override { end(transaction, true, {}); }
  void on_abort(const TransactionId& transaction,
                const detail::MaybeTransaction& heir) noexcept override {
    end(transaction, false, heir);
  }
  void on_nested_commit(const TransactionId& child, const TransactionId& parent) noexcept override {
    end(child, true, parent);
  }

  void end(const TransactionId& transaction, bool committed, const detail::MaybeTransaction& heir) {
    for (const Range& range : detail::take(scans_, transaction)) {
      if (heir) detail::until_allocated([&] { note_scan(scans_[*heir], range); });
    }
    std::unique_lock<std::mutex> locked;  // From its first change to what can be viewed.
    for (auto& [created, use] : detail::take(uses_, transaction)) {
      const Place place = use.place;
      Entry& entry = *place->second;
      if (!locked && ((use.written && !heir) || !entry.committed)) locked = view_lock_.to_change();
      if (heir) detail::until_allocated([&] { note_use(*heir, place); });
      if (committed && use.written) keep(use, heir);
      if (use.value) dispose_later(std::move(use.value));
      if (--entry.users > 0 || entry.committed) continue;
      dispose_later(std::move(use.place->second));
      entries_.erase(use.place);
    }
  }

  // Leaves in `use` the value that it replaces.
  void keep(Use& use, const detail::MaybeTransaction& heir) {
    Entry& entry = *use.place->second;
    if (heir) {
      Use& inherited = uses_[*heir].at(entry.created);
      inherited.written = true;
      return use.value.swap(inherited.value);
    }
    if (before_replacing_) before_replacing_(use.place->first, entry.committed, use.value);
    use.value.swap(entry.committed);
    if (!use.value || entry.committed) return;
    // What is disposed of later outlasts the wait for the store.
    auto token = detail::until_allocated([] { return std::make_shared<bool>(); });
    last_erased_ = token;
    dispose_later(std::move(token));
  }

  static std::string stored_type() { return Records::type_name<Key, Value>("map"); }
  void load(const Records& records) {
    Entries entries;
    for (auto& [key, value] : records.read<Key, Value>()) {
      const Version version = std::make_shared<Value>(std::move(value));
      if (!entries.emplace(std::move(key), std::make_shared<Entry>(name(), ++time_, version))
               .second) {
        throw StorageError{"two of its keys are equal in this map's order"};
      }
    }
    const auto locked = view_lock_.to_change();
    entries_.swap(entries);
  }
  void save(Records& records) const {
    for (const auto& [key, entry] : entries_) records.put(key, *entry->committed);
  }
  void save_commit(const TransactionId& transaction, Records& records) const {
    const auto found = uses_.find(transaction);
    if (found == uses_.end()) return;
    for (const auto& [created, use] : found->second) {
      if (use.value) {
        records.put(use.place->first, *use.value);
      } else if (use.written && use.place->second->committed) {
        records.erase(use.place->first);
      }
    }
  }

  mutable detail::ViewLock view_lock_;  // For the next, and each entry's committed value.
  mutable Entries entries_;
  // Told, under that lock, of each committed value that a commit replaces. It must not throw.
  std::function<void(const Key&, const Version& old, const Version& next)> before_replacing_;
  std::weak_ptr<bool> last_erased_;  // Expires once every erasure is durable.
  mutable std::uint64_t time_ = 0;   // Orders entries and scans.
  mutable std::map<TransactionId, Uses> uses_;
  mutable std::map<TransactionId, std::vector<Range>> scans_;
};

}  // namespace troupe
