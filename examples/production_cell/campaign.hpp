#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "plant/fault_plan.hpp"

namespace cell {

struct CampaignPlan {
  std::int64_t points = 20;  // In the cycle, for each single fault.
  std::int64_t pairs = 2000;
  std::uint64_t seed = 0;
  std::size_t presses = 1;
};

enum class Ending : std::uint8_t {
  unaffected,  // The fault was over before the part was needed.
  recovered,   // By retrying.
  degraded,    // Production went on with one press.
  safe_stop,
  undetectable,  // Unsafe, and no controller that retries could have known; see `why_undetectable`.
  failed,        // Unsafe, hung, or wrong in some other way.
};
inline constexpr std::array ending_names{"unaffected", "recovered",    "degraded",
                                         "safe stop",  "undetectable", "failed"};

struct Trial {
  std::vector<Fault> faults;
  Ending ending = Ending::failed;
  std::string detail = {};  // Of the last two endings.
};

// The reason why these faults can do harm whatever the controller does, if they can.
[[nodiscard]] std::optional<std::string> why_undetectable(const std::vector<Fault>& faults);

// Runs the cell with the faults, on the seeded scheduler, and judges it by what the plant saw.
[[nodiscard]] Trial try_faults(const std::vector<Fault>& faults, std::size_t presses,
                               std::uint64_t schedule);

// Every part's fault at each point, transient and permanent, and then the pairs.
[[nodiscard]] std::vector<std::vector<Fault>> faults_of(const CampaignPlan& plan);

}  // namespace cell
