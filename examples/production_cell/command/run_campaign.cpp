#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "command/plants.hpp"
#include "command/summary.hpp"
#include "text/wording.hpp"

namespace cell {
namespace {

using Tally = std::array<int, ending_names.size()>;

std::string group_of(const std::vector<Fault>& faults) {
  if (faults.size() > 1) return "pairs";
  constexpr std::array kinds{std::pair{Part::press_bottom, "motor"},
                             std::pair{Part::arm1_magnet, "sensor"},
                             std::pair{Part::feed_jam, "magnet"}};
  const auto* const kind =
      std::ranges::find_if(kinds, [&](const auto& each) { return faults[0].part < each.first; });
  return std::string{kind != kinds.end() ? kind->second : "jam"} +
         (faults[0].length ? ", transient" : ", permanent");
}

std::string options_for(const std::vector<Fault>& faults) {
  std::string text;
  for (const Fault& fault : faults)
    text += (text.empty() ? "--fault " : " --fault ") + fault.text();
  return text;
}

// What else it takes to repeat a trial.
std::string options_for(const Rig& rig, std::uint64_t seed) {
  std::ostringstream text;
  text << std::setprecision(17) << " --seed " << seed << " --schedule " << seed;
  if (rig.presses > 1) text << " --presses " << rig.presses;
  if (rig.free_running) text << " --free-running";
  const auto add = [&](const char* option, auto amount, auto usual) {
    if (amount > 0) text << ' ' << option;
    if (amount > 0 && amount != usual) text << ' ' << amount;
  };
  add("--wear", rig.imperfections.wear, Imperfections::all().wear);
  add("--noise", rig.imperfections.noise, Imperfections::all().noise);
  add("--bounce", rig.imperfections.bounce, Imperfections::all().bounce);
  add("--delay", rig.imperfections.delay, Imperfections::all().delay);
  return text.str();
}

void print_results(const std::map<std::string, Tally>& tallies, const std::vector<Trial>& unsafe,
                   const Rig& rig, bool as_json) {
  nlohmann::ordered_json json{{"version", 1},
                              {"groups", nlohmann::json::object()},
                              {"undetectable", nlohmann::json::array()},
                              {"failed", nlohmann::json::array()}};
  std::vector<std::vector<std::string>> rows{{"faults"}};
  rows[0].insert(rows[0].end(), ending_names.begin(), ending_names.end());
  for (const auto& [group, tally] : tallies) {
    rows.push_back({group});
    for (std::size_t i = 0; i < tally.size(); ++i) {
      json["groups"][group][ending_names.at(i)] = tally.at(i);
      rows.back().push_back(std::to_string(tally.at(i)));
    }
  }
  std::string text = troupe::text::table(rows);
  for (const Trial& trial : unsafe) {
    const std::string ending = ending_names.at(static_cast<std::size_t>(trial.ending));
    const std::string& reason = trial.reason;
    json[ending].push_back({{"faults", options_for(trial.faults)},
                            {"seed", trial.seed},
                            {"what", trial.detail},
                            {"reason", reason}});
    text += "\n" + ending + ": " + options_for(trial.faults) + options_for(rig, trial.seed) +
            "\n  " + trial.detail + (reason.empty() ? "\n" : "\n  because " + reason + "\n");
  }
  std::cout << (as_json ? json.dump() + "\n" : text);
}

}  // namespace

int run_campaign(const Options& options) {
  CampaignPlan plan = options.campaign;
  plan.seed = options.seed;
  plan.rig = {options.order.presses, options.free_running, imperfections_of(options)};
  const std::vector<std::vector<Fault>> all = faults_of(plan);
  std::map<std::string, Tally> tallies;
  std::vector<Trial> unsafe;
  {
    Progress progress{"tried", std::ssize(all)};
    for (std::size_t i = 0; i < all.size() && caught_signal == 0; ++i) {
      Trial trial = try_faults(all[i], plan.rig, plan.seed + i);
      ++tallies[group_of(all[i])].at(static_cast<std::size_t>(trial.ending));
      if (trial.ending >= Ending::undetectable) unsafe.push_back(std::move(trial));
      progress.show(static_cast<std::int64_t>(i) + 1);
    }
  }
  print_results(tallies, unsafe, plan.rig, options.json);
  if (std::ranges::count(unsafe, Ending::failed, &Trial::ending) > 0) return 1;
  return caught_signal != 0 ? 128 + caught_signal : 0;
}

}  // namespace cell
