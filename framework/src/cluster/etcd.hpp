#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "cluster/connection.hpp"
#include "cluster/coordinator.hpp"

namespace troupe::cluster::detail {

// A client of etcd's JSON gateway. Each call goes from endpoint to endpoint until one answers.
class Etcd final : public Coordinator {
 public:
  // An endpoint has `attempt` to answer. Throws UsageError.
  Etcd(const Access& access, Duration attempt);

  [[nodiscard]] Lease grant(std::chrono::seconds wanted, TimePoint deadline) override;
  [[nodiscard]] std::optional<TimePoint> renew(std::int64_t lease, TimePoint deadline) override;
  void revoke(std::int64_t lease, TimePoint deadline) override;
  [[nodiscard]] Result transact(const std::string& key, Revision modified,
                                const std::vector<Operation>& operations,
                                TimePoint deadline) override;
  [[nodiscard]] Listing read(const std::string& prefix, Duration patience) override;
  [[nodiscard]] bool watch(const std::string& prefix, Revision revision,
                           const std::function<void(std::vector<KeyValue>)>& receive,
                           const std::function<bool()>& expecting) override;
  [[nodiscard]] std::string identity() const override { return identity_; }

 private:
  using Json = nlohmann::json;

  [[nodiscard]] Listing read_pages(const std::string& prefix, Duration patience);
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
  std::string identity_;
  TimePoint sent_at_;
};

}  // namespace troupe::cluster::detail
