#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "interaction/protocol.hpp"
#include "troupe/cluster.hpp"

// What nodes keep in etcd, under "troupe/NAMESPACE/":
//
//   node/NAME           NodeRecord, on the node's lease
//   bound/NAME/N        Definition, on the lease
//   wait/TICKET         Waiting, on the lease
//   run/LANE/RUN        RunRecord
//   log/RUN/BATCH       the Moves that one node made in one transaction
//
// A value is the protocol's version and then the record, in the store's encoding.
namespace troupe::cluster::detail {

using namespace troupe::detail;

inline constexpr std::uint64_t protocol_version = 1;

namespace limit {
inline constexpr std::size_t name = 1024;  // Of an interaction, and of a key.
inline constexpr std::size_t roles = 64;
inline constexpr std::size_t message = 4096;  // Of an exception.
inline constexpr std::size_t reports = 32;    // That travel with one raise.
inline constexpr std::size_t value = std::size_t{256} * 1024;
inline constexpr std::size_t record = std::size_t{1024} * 1024;
}  // namespace limit

// One life of a node: the revision at which it joined.
using Incarnation = std::int64_t;

struct NodeRecord {
  std::int64_t lease_seconds = 0;
  auto fields() { return std::tie(lease_seconds); }
};

// What two nodes must agree on, as pairs of a subject and what is said of it.
struct Definition {
  std::string name;
  std::vector<std::pair<std::string, std::string>> facts;
  auto fields() { return std::tie(name, facts); }
};

// As much of an interaction as it takes to follow a run of it.
struct Shape {
  struct Stage {
    std::string name;
    std::vector<std::pair<NodeIndex, StageIndex>> handlers;
    bool rollback_first = false;
    unsigned retries = 0;
    bool with_survivors = false;
    bool asserts = false;
    auto fields() {
      return std::tie(name, handlers, rollback_first, retries, with_survivors, asserts);
    }
  };

  // Throws ClusterError if it contradicts itself.
  [[nodiscard]] Plan plan() const;

  std::string name;
  std::uint64_t digest = 0;  // Of its Definition.
  std::vector<std::string> roles;
  bool guarded = false;
  std::vector<NodeIndex> parents;
  std::vector<Stage> stages;
  auto fields() { return std::tie(name, digest, roles, guarded, parents, stages); }
};

struct Casting {
  std::string node;
  Incarnation incarnation = 0;
  std::string ticket;
  auto fields() { return std::tie(node, incarnation, ticket); }
};

struct Waiting {
  std::string interaction;
  std::string key;
  std::uint64_t digest = 0;
  std::size_t role = 0;
  std::string role_name;
  Casting player;
  auto fields() { return std::tie(interaction, key, digest, role, role_name, player); }
};

struct RunRecord {
  Shape shape;
  std::string key;
  std::vector<Casting> cast;
  auto fields() { return std::tie(shape, key, cast); }
};

// A Raised, as it travels.
struct Report {
  std::string interaction;
  std::string role;
  std::string exception;
  std::string message;
  std::string origin = {};  // The node.
  std::uint64_t token = 0;  // By which that node finds the exception itself.
  auto fields() { return std::tie(interaction, role, exception, message, origin, token); }
};

struct Raise {
  std::size_t role = none;
  NodeIndex node = 0;
  Cause cause = Cause::fault;
  Report raised;
  // If a nested run signalled it.
  std::uint64_t signal = 0;
  std::vector<Report> originals = {};
  std::vector<Report> compensation_errors = {};
  bool blind = false;   // Its node knows the type of none of the originals.
  bool victim = false;  // The run has lost a deadlock over locks.
  auto fields() {
    return std::tie(role, node, cause, raised, signal, originals, compensation_errors, blind,
                    victim);
  }
};

// Something that happens to a top-level run, or to one nested in it.
struct Move {
  enum class Kind : std::uint8_t {
    enrol,     // In a nested run: `bytes` is its Shape, `text` the key, and `amount` the role.
    withdraw,  // From an entry.
    admit,     // A node's guards are true.
    block,    // One is false; with `amount` 1, only a player of an enclosing run could change that.
    recheck,  // It may have changed.
    reject,   // With `text`, and the reason in `amount`.
    stop,     // A role has stopped.
    raise,    // If `epoch` is not 0, only in that one.
    done,     // A node has taken a step. `amount` is its timestamp, or what it resolved to.
    undo,     // A compensation is registered.
    send,     // On the channel `text`, whose capacity is `amount`.
    receive,
    cancel,  // A wait on a channel.
    lose,    // These two are about the incarnation `amount`.
    leave,
  };

  Kind kind = Kind::raise;
  std::size_t run = 0;     // 0 for the top level.
  std::size_t member = 0;  // A player, by its role in the top-level run.
  std::uint64_t epoch = 0;
  std::uint64_t number = 0;  // Counts the member's requests and compensations.
  std::uint64_t amount = 0;
  bool shielded = false;
  bool timed = false;
  std::string text = {};
  std::string bytes = {};
  std::optional<Raise> raise = {};
  auto fields() {
    return std::tie(kind, run, member, epoch, number, amount, shielded, timed, text, bytes, raise);
  }
};

}  // namespace troupe::cluster::detail

namespace troupe::detail {

template <class T>
  requires requires(T record) { record.fields(); }
struct BuiltInFormat<T> {
  using Fields = Format<decltype(std::declval<T&>().fields())>;
  static void write(Encoder& out, const T& record) {
    Fields::write(out, const_cast<T&>(record).fields());
  }
  static T read(Decoder& in) {
    T record;
    record.fields() = Fields::read(in);
    return record;
  }
};

}  // namespace troupe::detail

namespace troupe::cluster::detail {

template <class Record>
[[nodiscard]] std::string pack(const Record& record) {
  return encode(protocol_version) + encode(record);
}

// A record is of another version of the protocol.
class OtherVersion : public ClusterError {
 public:
  using ClusterError::ClusterError;
};

// Both throw Error. The first returns what follows the version.
[[nodiscard]] std::string_view body_of(std::string_view value);
template <class Record>
[[nodiscard]] Record unpack(std::string_view value) {
  return decode<Record>(body_of(value));
}

// The part of a key that stands for one key of one interaction.
[[nodiscard]] std::string lane_of(const std::string& interaction, const std::string& key);

}  // namespace troupe::cluster::detail
