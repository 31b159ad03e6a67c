#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "troupe/cluster.hpp"

namespace troupe::cluster::detail {

struct Endpoint {
  // Throws UsageError.
  [[nodiscard]] static Endpoint parse(const std::string& url);

  std::string url;
  bool secure = false;
  std::string host;
  std::string port;
};

// One attempt has failed, and the connection is of no more use.
class LinkFailure : public ClusterError {
 public:
  explicit LinkFailure(const std::string& why, bool is_lasting = false)
      : ClusterError{why}, lasting{is_lasting} {}
  bool lasting;  // Trying again will not help.
};

// An HTTP/1.1 connection for one fiber, on its worker's io_context. Every wait is a checkpoint, and
// every call may throw LinkFailure.
class Connection {
 public:
  struct Limit {
    TimePoint deadline;
    // If set, it is asked at the deadline for a later one.
    std::function<TimePoint()> extend = nullptr;
  };

  Connection(const Endpoint& endpoint, const Access& access, TimePoint deadline);
  ~Connection();
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  // Posts JSON, and gives `receive` the status and each piece of the reply as it comes.
  void post(std::string_view target, const std::string& token, const std::string& body, Limit limit,
            const std::function<void(unsigned status, std::string_view piece)>& receive);

 private:
  class Link;
  std::unique_ptr<Link> link_;
};

}  // namespace troupe::cluster::detail
