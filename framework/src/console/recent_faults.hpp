#pragma once

#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <vector>

#include "console/json.hpp"
#include "troupe/observer.hpp"

namespace troupe::detail {

// The latest stages that raised something, and what came of each. Thread-safe.
class RecentFaults final : public Observer {
 public:
  void on_event(const Event& event) noexcept override;

  // Newest first.
  [[nodiscard]] Json to_json() const;

 private:
  struct Raise {
    std::string role;
    std::string exception;
    std::string message;
  };
  struct Fault {
    std::uint64_t run = 0;
    std::string interaction;
    std::string key;
    TimePoint time;
    std::vector<Raise> raised = {};
    std::string resolved = {};  // These three are empty until they are known.
    std::string handler = {};
    std::string outcome = {};
  };

  void note(const Event& event);
  [[nodiscard]] Fault* latest_of(std::uint64_t run);

  mutable std::mutex mutex_;
  std::deque<Fault> faults_;  // Newest first.
};

}  // namespace troupe::detail
