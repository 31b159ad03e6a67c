#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "troupe/codec.hpp"
#include "troupe/errors.hpp"
#include "troupe/records.hpp"

namespace troupe {

class Store;

namespace detail {
class ByteDatabase;
class PlayerState;
class Session;
class Tables;
}  // namespace detail

enum class DatabaseEngine : std::uint8_t {
  // Two-phase locking. Serialises in commit order, and joins the caller's transaction or run.
  locking,
  // Multiversion timestamps. Serialises in the order of `begin`. Reads and writes never wait.
  multiversion,
};

// The transaction overlapped another on the same key, and has been aborted. Try it again.
class Conflict : public Error {
 public:
  using Error::Error;
};

// One transaction of a Database. It belongs to the player that began it, which must also destroy
// it. Destroying it before it has ended aborts it.
class [[nodiscard]] DatabaseTransaction {
 public:
  ~DatabaseTransaction();
  DatabaseTransaction(const DatabaseTransaction&) = delete;
  DatabaseTransaction& operator=(const DatabaseTransaction&) = delete;

 private:
  friend class detail::ByteDatabase;
  explicit DatabaseTransaction(std::unique_ptr<detail::Session> session) noexcept;

  std::unique_ptr<detail::Session> session_;
};

namespace detail {

// Encoded keys, from `first` up to but not including `last`. A bound that is missing is no bound.
struct KeyRange {
  std::optional<std::string> first;
  std::optional<std::string> last;
};

// A Database whose keys and values are encoded.
class ByteDatabase {
 public:
  ByteDatabase(DatabaseEngine engine, std::string name);
  ~ByteDatabase() = default;
  ByteDatabase(const ByteDatabase&) = delete;
  ByteDatabase& operator=(const ByteDatabase&) = delete;

  [[nodiscard]] DatabaseTransaction begin();
  [[nodiscard]] DatabaseTransaction begin_read_only();
  [[nodiscard]] std::optional<std::string> read(DatabaseTransaction& transaction, std::string key);
  [[nodiscard]] std::vector<Record> scan(DatabaseTransaction& transaction, KeyRange range);
  void write(DatabaseTransaction& transaction, std::string key, std::optional<std::string> value);
  void end(DatabaseTransaction& transaction);
  void abort(DatabaseTransaction& transaction);

  const std::shared_ptr<Tables> tables;

 private:
  [[nodiscard]] PlayerState& player_that_may_begin() const;
  [[nodiscard]] Session& session_of(DatabaseTransaction& transaction) const;
};

}  // namespace detail

// Values by key, under serializable transactions. Both types must be storable; see Codec.
//
// A player has one transaction open at a time. Using one that has ended, or that belongs to another
// database or player, throws UsageError. `read`, `scan`, `write` and `erase` are checkpoints, and
// they and `end` may throw Conflict.
template <class Key, class Value>
class Database {
 public:
  using Items = std::vector<std::pair<Key, Value>>;

  // `name` appears in messages, and is the database's name in a Store.
  explicit Database(DatabaseEngine engine, std::string name = {})
      : bytes_{engine, std::move(name)} {}

  // With the locking engine, this is the player's transaction until it ends, so other shared
  // objects take part in it. Inside `atomically` or a role it is a child, and a deadlock throws
  // Deadlock, since it is the whole that must be tried again. The multiversion engine throws
  // UsageError there.
  [[nodiscard]] DatabaseTransaction begin() { return bytes_.begin(); }

  // A transaction that reads one committed state, however long it lasts. It is never aborted, and
  // never aborts or holds up another. With the multiversion engine that state is from just before
  // the oldest open transaction began. Writing in it throws UsageError, and so does beginning it
  // inside `atomically` or a role.
  [[nodiscard]] DatabaseTransaction begin_read_only() { return bytes_.begin_read_only(); }

  [[nodiscard]] std::optional<Value> read(DatabaseTransaction& transaction, const Key& key) {
    const std::optional<std::string> value = bytes_.read(transaction, detail::encode(key));
    return value ? std::optional<Value>{std::in_place, detail::decode<Value>(*value)}
                 : std::nullopt;
  }

  // In order: everything, or the keys from `first` up to but not including `last`. It also counts
  // as a read of each absent key in that range. A type with a Codec is ordered as what it encodes
  // to.
  [[nodiscard]] Items scan(DatabaseTransaction& transaction) {
    return decoded(bytes_.scan(transaction, {}));
  }
  [[nodiscard]] Items scan(DatabaseTransaction& transaction, const Key& first, const Key& last) {
    return decoded(bytes_.scan(transaction, {detail::encode(first), detail::encode(last)}));
  }

  void write(DatabaseTransaction& transaction, const Key& key, const Value& value) {
    bytes_.write(transaction, detail::encode(key), detail::encode(value));
  }
  void erase(DatabaseTransaction& transaction, const Key& key) {
    bytes_.write(transaction, detail::encode(key), std::nullopt);
  }

  // Commits. With the multiversion engine it is a checkpoint, and waits for the transactions whose
  // writes it has read. If it throws anything but OutcomeUnknown, it has aborted, unless the handle
  // was refused.
  void end(DatabaseTransaction& transaction) { bytes_.end(transaction); }
  void abort(DatabaseTransaction& transaction) { bytes_.abort(transaction); }

 private:
  friend class Store;

  static Items decoded(std::vector<detail::Record> found) {
    Records records;
    detail::PrivateAccess::data(records) = std::move(found);
    return records.read<Key, Value>();
  }

  detail::ByteDatabase bytes_;
};

}  // namespace troupe
