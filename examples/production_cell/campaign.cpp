#include "campaign.hpp"

#include <algorithm>
#include <numeric>

#include "plant/clocked_plant.hpp"
#include "production.hpp"

namespace cell {
namespace {

constexpr std::int64_t full_loop_step = 900;  // By when all five blanks are in the loop.
constexpr std::int64_t ideal_cycle = 173;
constexpr std::int64_t slowest_cycle = 200;
constexpr std::int64_t transient_length = 40;
constexpr std::int64_t blanks_to_forge = 13;  // Enough that every part is used again.
constexpr std::int64_t most_steps = 8000;

// The motor whose work the part senses or hinders.
std::optional<Part> drive_of(Part part) {
  using enum Part;
  if (part == feed_barrier || part == feed_jam) return feed;
  if (part == deposit_barrier || part == deposit_jam) return deposit;
  if (part >= press_bottom && part <= press_top) return press;
  if (part >= press2_bottom && part <= press2_top) return press2;
  if (part == table_bottom || part == table_top) return table_lift;
  if (part == crane_at_deposit || part == crane_at_feed) return crane;
  return part < press_bottom ? std::optional{part} : std::nullopt;
}

bool is_switch(Part part) { return part >= Part::press_bottom && part < Part::arm1_gauge; }

std::string ledger_error(const Report& report, const BuiltinPlant& plant) {
  std::vector<int> ids;
  for (const auto& [place, blanks] : report.ledger)
    ids.insert(ids.end(), blanks.begin(), blanks.end());
  std::ranges::sort(ids);
  if (ids != std::vector{1, 2, 3, 4, 5}) return "the ledger does not have each blank once";
  // A blank that was being put down, or was leaving a belt, may be one place further on.
  for (const auto& [place, piece] : plant.pieces()) {
    if (report.ledger.contains(place)) continue;
    const bool just_put_down =
        (place == "deposit belt" && report.ledger.contains("arm 2") && !piece.carried) ||
        (place == "feed belt" && report.ledger.contains("crane") && !piece.carried);
    const bool unseen = (place == "table" && report.ledger.contains("feed belt")) ||
                        (place == "crane" && report.ledger.contains("deposit belt"));
    if (!just_put_down && !unseen) return "the ledger does not know of the blank at the " + place;
  }
  return "";
}

std::string stop_error(const Report& report, const BuiltinPlant& plant,
                       const std::vector<Fault>& faults) {
  if (!report.alarm) return plant.lost_by_magnets() > 0 ? "a lost blank was not missed" : "";
  const auto named = [&](const Fault& fault) {
    return std::ranges::count(report.alarm->suspects, fault.part) > 0;
  };
  if (std::ranges::none_of(faults, named))
    return "the alarm names no faulty part: " + report.alarm->what;
  const bool passing = faults.size() == 1 && faults[0].length && plant.lost_by_magnets() == 0;
  return passing ? "a transient fault stopped the cell: " + report.alarm->what : "";
}

// Of a trial that did no harm.
std::pair<Ending, std::string> judge(const Report& report, const BuiltinPlant& plant,
                                     const std::vector<Fault>& faults) {
  if (!report.alarm && report.forged < blanks_to_forge)
    return {Ending::failed, "production came to a standstill"};
  for (const std::string& error :
       {ledger_error(report, plant), stop_error(report, plant, faults)}) {
    if (!error.empty()) return {Ending::failed, error};
  }
  if (report.alarm) return {Ending::safe_stop, ""};
  if (!report.out_of_service.empty()) return {Ending::degraded, ""};
  if (std::ranges::any_of(faults, [](const Fault& fault) { return !fault.length; }))
    return {Ending::failed, "a permanent fault went unnoticed"};
  return {report.retries > 0 ? Ending::recovered : Ending::unaffected, ""};
}

}  // namespace

std::optional<std::string> why_undetectable(const std::vector<Fault>& faults, const Rig& rig,
                                            const Violation& harm) {
  constexpr int arm2_hit_the_press = 9;
  if (harm.what.starts_with("the controller")) return std::nullopt;
  const bool has_arm2_fault = std::ranges::count(faults, Part::arm2, &Fault::part) > 0;
  if (has_arm2_fault && harm.code == arm2_hit_the_press && rig.imperfections.noise > 0 &&
      !rig.free_running)
    return "arm 2's last step in is smaller than the noise of its gauge, so a motor that halts "
           "just then goes unnoticed";
  for (const Fault& sensor : faults) {
    for (const Fault& drive : faults) {
      if (!is_switch(sensor.part) || is_switch(drive.part) || !drive.length ||
          drive_of(sensor.part) != drive_of(drive.part))
        continue;
      return "a drive that halts for a while, with one of its switches stuck, reads like either "
             "fault alone, and the retry for one overruns in the other";
    }
  }
  return std::nullopt;
}

Trial try_faults(const std::vector<Fault>& faults, Rig rig, std::uint64_t seed) {
  rig.imperfections.seed = seed;
  BuiltinPlant plant{rig.presses, rig.imperfections};
  for (const Fault& fault : faults) plant.faults.add(fault);
  std::optional<ClockedPlant> clocked;
  Plant& driven = rig.free_running ? static_cast<Plant&>(clocked.emplace(plant)) : plant;
  Ledger ledger;
  const auto oversee = [](const Report& so_far) {
    return so_far.steps < most_steps ? Directive::go_on : Directive::stop;
  };
  const Report report = produce(
      driven, ledger,
      {.blanks = blanks_to_forge, .presses = rig.presses, .schedule = seed, .oversee = oversee});
  if (!report.violations.empty()) {
    const Violation& harm = report.violations[0];
    const std::optional<std::string> reason = why_undetectable(faults, rig, harm);
    return {faults, seed, reason ? Ending::undetectable : Ending::failed, harm.what,
            reason.value_or("")};
  }
  const auto [ending, detail] = judge(report, plant, faults);
  return {faults, seed, ending, detail};
}

std::vector<std::vector<Fault>> faults_of(const CampaignPlan& plan) {
  const std::vector<Part> parts = parts_of_cell(plan.rig.presses);
  const bool is_ideal = !plan.rig.free_running && plan.rig.imperfections.wear == 0;
  const std::int64_t cycle = is_ideal ? ideal_cycle : slowest_cycle;
  // Two presses take turns, so their cycle is twice as long.
  const auto period = cycle * static_cast<std::int64_t>(plan.rig.presses);
  std::vector<std::vector<Fault>> all;
  for (const Part part : parts) {
    for (std::int64_t point = 0; point < plan.points; ++point) {
      const std::int64_t step = full_loop_step + point * period / plan.points;
      all.push_back({{part, step, transient_length}});
      all.push_back({{part, step}});
    }
  }
  std::mt19937_64 random{plan.seed};
  const auto below = [&](std::int64_t limit) {
    return static_cast<std::int64_t>(random() % static_cast<std::uint64_t>(limit));
  };
  for (std::int64_t pair = 0; pair < plan.pairs; ++pair) {
    // Half of them come in the same step, and the rest within 120 steps.
    const std::int64_t step = 1 + below(full_loop_step + period);
    const std::size_t first = random() % parts.size();
    const std::size_t second = (first + 1 + random() % (parts.size() - 1)) % parts.size();
    std::vector<Fault>& faults = all.emplace_back(std::vector<Fault>{
        {parts[first], step}, {parts[second], step + std::max<std::int64_t>(below(240) - 120, 0)}});
    for (Fault& fault : faults) {
      if (below(3) > 0) fault.length = 1 + below(FaultPlan::longest_random);
    }
  }
  return all;
}

}  // namespace cell
