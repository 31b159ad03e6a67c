#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "plant/fault_plan.hpp"
#include "plant/imperfections.hpp"

namespace cell {

// What kind of built-in plant to try them on.
struct Rig {
  std::size_t presses = 1;
  bool free_running = false;
  Imperfections imperfections = {};
};

struct CampaignPlan {
  std::int64_t points = 20;  // In the cycle, for each single fault.
  std::int64_t pairs = 2000;
  std::uint64_t seed = 0;
  Rig rig = {};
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
  std::uint64_t seed = 0;
  Ending ending = Ending::failed;
  std::string detail = {};  // Of the last two endings.
  std::string reason = {};  // Why it is undetectable.
};

// The reason why these faults can do that harm whatever the controller does, if they can.
[[nodiscard]] std::optional<std::string> why_undetectable(const std::vector<Fault>& faults,
                                                          const Rig& rig, const Violation& harm);

// Runs the cell with the faults, on the seeded scheduler, and judges it by what the plant saw. The
// seed gives both the schedule and the imperfections.
[[nodiscard]] Trial try_faults(const std::vector<Fault>& faults, Rig rig, std::uint64_t seed);

// Every part's fault at each point, transient and permanent, and then the pairs.
[[nodiscard]] std::vector<std::vector<Fault>> faults_of(const CampaignPlan& plan);

}  // namespace cell
