#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <nlohmann/json.hpp>
#include <troupe/observer.hpp>

namespace cell {

// Follows the runs that are under way, and how their faults are resolved.
class Activity final : public troupe::Observer {
 public:
  void on_event(const troupe::Event& event) noexcept override;

  // Adds "runs", "tree" and "resolutions".
  void describe(nlohmann::json& state) const;

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const troupe::Outline> largest_;
  std::map<std::uint64_t, nlohmann::json> runs_;
  std::deque<nlohmann::json> resolutions_;  // The latest few, newest first.
};

}  // namespace cell
