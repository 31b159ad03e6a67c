#pragma once

#include <memory>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "cluster/connection.hpp"

namespace troupe::cluster::detail {

using Json = nlohmann::json;
using Revision = std::int64_t;

struct KeyValue {
  std::string key;
  std::string value;
  Revision created = 0;
  Revision modified = 0;
  std::int64_t version = 0;
  std::int64_t lease = 0;
  bool deleted = false;
};

struct Snapshot {
  Revision revision = 0;
  std::vector<KeyValue> entries;
};

// Parts of a transaction, for etcd's JSON gateway. A `prefix` stands for all keys that start so.
namespace txn {
[[nodiscard]] Json put(const std::string& key, const std::string& value, std::int64_t lease = 0);
[[nodiscard]] Json erase(const std::string& key, bool prefix = false);
[[nodiscard]] Json exists(const std::string& key);
[[nodiscard]] Json none_created_after(const std::string& prefix, Revision revision);
[[nodiscard]] Json only_if(Json conditions, Json operations);
}  // namespace txn

// etcd refuses, and would do so again.
class Refusal : public ClusterError {
 public:
  using ClusterError::ClusterError;
};

// One fiber's client. Each call goes from endpoint to endpoint until one answers, so it may be
// carried out more than once. It throws Refusal, or ClusterError at the deadline.
class Etcd {
 public:
  // An endpoint has `attempt` to answer. Throws UsageError.
  Etcd(const Access& access, Duration attempt);

  struct Lease {
    std::int64_t id = 0;
    std::chrono::seconds granted{0};
  };
  [[nodiscard]] Lease grant(std::chrono::seconds wanted, TimePoint deadline);
  // Returns when the successful request was sent, or nothing if the lease has expired.
  [[nodiscard]] std::optional<TimePoint> renew(std::int64_t lease, TimePoint deadline);
  void revoke(std::int64_t lease, TimePoint deadline);

  struct Result {
    bool succeeded = false;
    Revision revision = 0;
    KeyValue witness;  // If it did not succeed: that key, whose `created` is 0 if it is absent.
  };
  // Only if `key` was last changed in the revision `modified`, which is 0 if it is absent.
  [[nodiscard]] Result transact(const std::string& key, Revision modified, const Json& operations,
                                TimePoint deadline);
  [[nodiscard]] Snapshot read(const std::string& prefix, TimePoint deadline);

  // Gives `receive` the changes after `revision`, whole revisions at a time, from one endpoint. It
  // returns when that fails, or is quiet while `expecting` changes: true if they have been
  // compacted.
  [[nodiscard]] bool watch(const std::string& prefix, Revision revision,
                           const std::function<void(std::vector<KeyValue>)>& receive,
                           const std::function<bool()>& expecting);

 private:
  [[nodiscard]] Json call(const char* path, const Json& request, TimePoint deadline);
  [[nodiscard]] Json exchange(const char* path, const Json& request, TimePoint deadline);
  void prepare(TimePoint deadline);
  [[noreturn]] void fail(const Json& reply);
  void move_on();

  const Access& access_;
  const Duration attempt_;
  std::vector<Endpoint> endpoints_;
  std::size_t current_ = 0;
  std::unique_ptr<Connection> connection_;
  std::string token_;
  TimePoint sent_at_;
};

}  // namespace troupe::cluster::detail
