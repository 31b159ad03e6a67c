#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <span>

#include "cluster/node_state.hpp"
#include "interaction/local_run.hpp"

namespace troupe::cluster::detail {

struct FaultReport;

// Turns the exceptions and messages of one family of runs into what travels, and back. What never
// needs to leave this node stays here, and a token travels for it. Thread-safe; it runs the
// application's code, so never call it under the node's lock.
class Payloads {
 public:
  Payloads(NodeState& node, Site site) : node_{node}, site_{site} {}

  void pack(const LocalRun& run, Raising& fault);
  void unpack(const LocalRun& run, std::span<Raising> faults);

  [[nodiscard]] std::string pack(const Bound& bound, const ChannelId& channel,
                                 std::unique_ptr<Message> message);
  [[nodiscard]] std::unique_ptr<Message> unpack(const Bound& bound, const ChannelId& channel,
                                                const std::string& bytes);

  void clear() noexcept;

 private:
  [[nodiscard]] FaultReport report(const LocalRun& run, const Raised& raised);
  [[nodiscard]] std::vector<FaultReport> report_all(const LocalRun& run,
                                                    std::span<const Raised> all);
  [[nodiscard]] Raised revive(const FaultReport& report);
  [[nodiscard]] std::exception_ptr stand_in_for(const FaultReport& report) const;

  NodeState& node_;
  const Site site_;
  std::mutex mutex_;
  std::uint64_t tokens_ = 0;
  std::map<std::uint64_t, std::exception_ptr> exceptions_;
  std::map<std::uint64_t, std::unique_ptr<Message>> messages_;
};

}  // namespace troupe::cluster::detail
