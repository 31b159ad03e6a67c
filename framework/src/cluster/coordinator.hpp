#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "troupe/cluster.hpp"

namespace troupe::cluster::detail {

// Counts the changes to a coordinator. All that one transaction does has the same.
using Revision = std::int64_t;

struct KeyValue {
  std::string key;
  std::string value = {};
  Revision created = 0;
  Revision modified = 0;
  std::int64_t version = 0;
  std::int64_t lease = 0;
  bool deleted = false;
};

// The keys under a prefix at one revision, in order.
struct Listing {
  Revision revision = 0;
  std::vector<KeyValue> entries;
};

// Part of a transaction. No key may be both put and erased in one.
struct Operation {
  [[nodiscard]] static Operation put(std::string key, std::string value, std::int64_t lease = 0) {
    return {std::move(key), std::move(value), lease};
  }
  // The keys from `first` up to, but not including, `end`.
  [[nodiscard]] static Operation erase(std::string first, std::string end) {
    return {.key = std::move(first), .erase_to = std::move(end)};
  }

  std::string key;
  std::string value = {};
  std::int64_t lease = 0;
  std::string erase_to = {};         // Empty for a put.
  std::string only_if_present = {};  // Unless empty, it is skipped if this key is absent.
};

// The first key after all those that start with `prefix`, which ends with '/'.
[[nodiscard]] inline std::string end_of(std::string prefix) {
  ++prefix.back();
  return prefix;
}

// The coordinator refuses, and would do so again.
class Refusal : public ClusterError {
 public:
  using ClusterError::ClusterError;
};

// One fiber's client of the store through which nodes agree: etcd, or in a simulation a model of
// it. Every call is a checkpoint, and may be carried out more than once. It throws Refusal, or
// ClusterError at its deadline.
class Coordinator {
 public:
  struct Lease {
    std::int64_t id = 0;
    std::chrono::seconds granted{0};
  };
  struct Result {
    bool succeeded = false;
    Revision revision = 0;
    KeyValue witness =
        {};  // If it did not succeed: that key, whose `created` is 0 if it is absent.
  };

  virtual ~Coordinator() = default;
  Coordinator(const Coordinator&) = delete;
  Coordinator& operator=(const Coordinator&) = delete;

  [[nodiscard]] virtual Lease grant(std::chrono::seconds wanted, TimePoint deadline) = 0;
  // Returns when the successful request was sent, or nothing if the lease has expired.
  [[nodiscard]] virtual std::optional<TimePoint> renew(std::int64_t lease, TimePoint deadline) = 0;
  virtual void revoke(std::int64_t lease, TimePoint deadline) = 0;

  // Only if `key` was last changed in the revision `modified`, which is 0 if it is absent.
  [[nodiscard]] virtual Result transact(const std::string& key, Revision modified,
                                        const std::vector<Operation>& operations,
                                        TimePoint deadline) = 0;
  // However much there is: it gives up only when nothing has come for `patience`.
  [[nodiscard]] virtual Listing read(const std::string& prefix, Duration patience) = 0;

  // Gives `receive` the changes after `revision`, whole revisions at a time. It returns when its
  // connection fails, or is quiet while `expecting` changes: true if some have been compacted away.
  [[nodiscard]] virtual bool watch(const std::string& prefix, Revision revision,
                                   const std::function<void(std::vector<KeyValue>)>& receive,
                                   const std::function<bool()>& expecting) = 0;

  // Tells one cluster of etcd from another. Known once any call has succeeded.
  [[nodiscard]] virtual std::string identity() const = 0;

 protected:
  Coordinator() = default;
};

// For the calling player, on behalf of the node of that name. An endpoint has `attempt` to answer.
// Throws UsageError.
[[nodiscard]] std::unique_ptr<Coordinator> connect(const Access& access, const std::string& node,
                                                   Duration attempt);

}  // namespace troupe::cluster::detail
