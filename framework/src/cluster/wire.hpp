#pragma once

#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "cluster/coordinator.hpp"
#include "interaction/machine/run_state.hpp"

// What nodes keep in etcd, under "troupe/NAMESPACE/":
//
//   node/NAME                       NodeRecord, on the node's lease
//   node/NAME/N                     a Definition that it has bound, on the lease
//   node//ID                        a SwitchRecord, which outlasts its node; it is here so that
//                                   one watch tells a node of all three
//   writes/NAME                     rewritten by each of its transactions, on the lease
//   play/LOG/entry/SITE/BATCH       an Entry: the moves that it made in one transaction
//   play/LOG/state/REVISION/PART    a SnapshotPart, of the state after the entry of that revision
//
// Each interaction has one log, for its top-level runs and all that are nested in them. LOG is its
// name in hexadecimal. A value is the protocol's version and then the record, in the store's
// encoding.
namespace troupe::cluster::detail {

using namespace troupe::detail;

inline constexpr std::uint64_t protocol_version = 2;

namespace limit {
inline constexpr std::size_t name = 1024;  // Of an interaction, and of a key.
inline constexpr std::size_t roles = 64;
inline constexpr std::size_t message = 4096;    // Of an exception.
inline constexpr std::size_t exception = 8192;  // Encoded by its Codec.
inline constexpr std::size_t reports = 32;      // That travel with one fault.
inline constexpr std::size_t value = std::size_t{256} * 1024;
inline constexpr std::size_t record = std::size_t{1024} * 1024;
}  // namespace limit

// The keys of one namespace.
struct Keys {
  // Throws UsageError for a bad name.
  explicit Keys(const std::string& name_space);

  [[nodiscard]] std::string nodes() const { return all + "node/"; }
  [[nodiscard]] std::string cause_of_switch(std::uint64_t id) const {
    return nodes() + "/" + std::to_string(id);
  }
  [[nodiscard]] std::string writes_of(const std::string& node) const {
    return all + "writes/" + node;
  }
  [[nodiscard]] std::string logs() const { return all + "play/"; }
  [[nodiscard]] std::string log_of(const std::string& interaction) const;
  // Empty unless the key is in a log.
  [[nodiscard]] std::string interaction_of(const std::string& key) const;

  std::string all;
};

// Throws UsageError unless it can be the name of a namespace or node.
void require_plain(const std::string& name, const char* what);

// Of a fixed width, so that keys sort by it.
[[nodiscard]] std::string key_part(std::int64_t number);
[[nodiscard]] std::uint64_t checksum_of(std::string_view bytes);
// Never in the middle of a UTF-8 character.
[[nodiscard]] std::string clipped(const std::string& text, std::size_t size);

struct NodeRecord {
  std::int64_t lease_seconds = 0;
  auto fields() { return std::tie(lease_seconds); }
};

// One cause for which a switch is tripped or held. Resetting deletes those that the node knows of.
struct SwitchRecord {
  std::uint64_t id = 0;
  std::string name;
  bool is_hold = false;
  std::string node;
  std::string reason;
  auto fields() { return std::tie(id, name, is_hold, node, reason); }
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
    auto fields() { return std::tie(name, handlers, rollback_first, retries, with_survivors); }
  };

  struct Stop {
    StageIndex handler = none;
    bool defers = false;
    auto fields() { return std::tie(handler, defers); }
  };

  // Throws ClusterError if it contradicts itself.
  [[nodiscard]] Plan plan() const;

  std::string name;
  std::uint64_t digest = 0;  // Of its Definition.
  Site only_site = 0;        // Unless 0, it is not bound, and only that site plays it.
  std::vector<std::string> roles;
  std::vector<NodeIndex> parents;
  std::vector<Stage> stages;
  std::vector<Stop> stops = {};
  auto fields() { return std::tie(name, digest, only_site, roles, parents, stages, stops); }
};

// One life of a node.
struct Author {
  Site site = 0;  // The revision at which it joined.
  std::string node;
  std::uint64_t store = 0;  // The identity of its store, or 0.
  std::uint32_t lease_ms = 0;
  std::uint32_t run_timeout_ms = 0;  // 0 if it has none.
  auto fields() { return std::tie(site, node, store, lease_ms, run_timeout_ms); }
};

// One with no moves shows that its author is alive.
struct Entry {
  Author author;
  std::int64_t batch = 0;     // Counts the author's transactions.
  std::uint32_t ordinal = 0;  // Among the entries of that one.
  std::vector<std::string> moves;
  auto fields() { return std::tie(author, batch, ordinal, moves); }
};

struct SnapshotPart {
  Revision revision = 0;
  std::size_t index = 0;
  std::size_t parts = 0;
  std::uint64_t checksum = 0;  // Of all the parts' bytes.
  std::string bytes;
  auto fields() { return std::tie(revision, index, parts, checksum, bytes); }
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
[[nodiscard]] std::string_view body_of(std::string_view value,
                                       std::uint64_t expected = protocol_version);
template <class Record>
[[nodiscard]] Record unpack(std::string_view value) {
  return decode<Record>(body_of(value));
}

// What to tell an operator of a record that could not be read.
[[nodiscard]] std::string describe_problem(const std::string& key, const Error& error);

}  // namespace troupe::cluster::detail
