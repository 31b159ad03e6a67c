#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_set>
#include <vector>

#include "troupe/database.hpp"
#include "troupe/records.hpp"

namespace troupe::detail {

class PlayerState;

// The multiversion timestamp protocol, with no locks or waiting. A transaction is known by its
// timestamp, which is even. A snapshot has an odd one, below that of every open transaction, so all
// that it can read is final.
class Versions {
 public:
  using Stamp = std::uint64_t;
  using Value = std::optional<std::string>;

  // How many absent keys are remembered for the sake of old transactions.
  static constexpr std::size_t most_vacancies = 100'000;

  // Replaces the data. No transaction may be open.
  void load(std::vector<Record> records);
  [[nodiscard]] std::vector<Record> newest() const;
  [[nodiscard]] bool idle() const noexcept { return open_.empty(); }

  [[nodiscard]] Stamp begin(const PlayerState* owner);
  // False once it has been aborted, perhaps along with one whose write it read.
  [[nodiscard]] bool is_open(Stamp stamp) const { return open_.contains(stamp); }

  [[nodiscard]] Stamp take_snapshot();
  [[nodiscard]] Value read_snapshot(Stamp stamp, const std::string& key) const;
  // As `scan`.
  [[nodiscard]] std::optional<std::string> scan_snapshot(Stamp stamp, const KeyRange& range,
                                                         std::size_t most,
                                                         std::vector<Record>& found) const;
  void release_snapshot(Stamp stamp);

  // The rest are for open transactions.
  [[nodiscard]] Value read(Stamp stamp, std::string key);
  // Reads up to `most` keys of a range, and the gaps after them. Returns where the rest begins.
  [[nodiscard]] std::optional<std::string> scan(Stamp stamp, const KeyRange& range,
                                                std::size_t most, std::vector<Record>& found);
  // Returns false, and changes nothing, if a later transaction has read the version before.
  [[nodiscard]] bool write(Stamp stamp, std::string key, Value value);

  // Whether all that it has read is committed.
  [[nodiscard]] bool may_commit(Stamp stamp) const { return open_.at(stamp).sources.empty(); }
  [[nodiscard]] const std::set<Stamp>& sources_of(Stamp stamp) const {
    return open_.at(stamp).sources;
  }
  [[nodiscard]] const PlayerState* owner_of(Stamp stamp) const { return open_.at(stamp).owner; }
  [[nodiscard]] bool has_written(Stamp stamp) const { return !open_.at(stamp).written.empty(); }
  // Its writes, less those that a later transaction has already stored over. It must then commit.
  [[nodiscard]] std::vector<Record> take_changes(Stamp stamp);

  // Both return the other transactions that now may commit, or have been aborted.
  [[nodiscard]] std::vector<Stamp> commit(Stamp stamp);
  [[nodiscard]] std::vector<Stamp> abort(Stamp stamp);

 private:
  struct Version {
    Value value = std::nullopt;
    Stamp read_by = 0;  // The latest reader.
    bool committed = false;
    Stamp kept_for = 0;  // Of a superseded version: an open transaction that would read it.
  };
  struct Object;
  struct Vacancy {
    Object* object;
    Stamp since;  // No later transaction has used it.
  };
  struct Object {
    const std::string* key = nullptr;
    std::map<Stamp, Version> versions;  // By writer.
    Stamp stored = 0;
    Stamp gap_read_by = 0;  // The latest to scan the keys between it and the next object.
    std::optional<std::list<Vacancy>::iterator> vacancy;
  };
  struct Open {
    const PlayerState* owner = nullptr;
    std::vector<Object*> written;
    std::set<Stamp> sources;  // Open transactions whose writes it has read.
    std::set<Stamp> readers;
    std::unordered_set<Object*> keeps;
    std::size_t sharers = 0;  // Of a snapshot.
  };
  using Objects = std::map<std::string, Object, EncodedOrder>;

  [[nodiscard]] Objects::iterator place_of(std::string key);
  [[nodiscard]] Object& object_at(std::string key) { return place_of(std::move(key))->second; }
  [[nodiscard]] const Value& read(Stamp stamp, Object& object);
  [[nodiscard]] std::optional<Stamp> oldest_transaction() const;
  void close(Stamp stamp);
  void collect(Object& object);
  void review_vacancy(Object& object);
  void forget_vacancies();
  void keep_for(Object& object, Version& version, Stamp reader);

  Objects objects_;
  Stamp front_gap_read_by_ = 0;  // For the keys before the first object.
  std::map<Stamp, Open> open_;   // With the snapshots.
  Stamp latest_ = 0;
  Stamp latest_snapshot_ = 0;

  // Keys with no value in any version, oldest first. They matter only because a transaction must
  // not write one that a later one has found absent.
  std::list<Vacancy> vacancies_;
  Stamp forgotten_ = 0;  // Any key that has no object may have been read this late.
};

}  // namespace troupe::detail
