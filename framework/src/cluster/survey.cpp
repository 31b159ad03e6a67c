#include "cluster/survey.hpp"

#include <algorithm>

#include "runtime/text.hpp"

namespace troupe::cluster::detail {
namespace {

std::string describe_stray(const KeyValue& entry) try {
  static_cast<void>(body_of(entry.value));
  throw ClusterError{"it belongs to nothing"};
} catch (const Error& error) {
  return describe_problem(entry.key, error);
}

}  // namespace

Survey::Survey(const Keys& keys, Listing all)
    : revision{all.revision}, roster{keys}, problems{roster.read(all)} {
  std::set<std::string> of_version_1;
  version_1_runs = find_version_1_runs(keys, all, of_version_1);
  std::map<std::string, Listing> listings;
  for (KeyValue& entry : all.entries) {
    if (const std::string interaction = keys.interaction_of(entry.key); !interaction.empty()) {
      listings[interaction].entries.push_back(std::move(entry));
    } else if (!entry.key.starts_with(keys.nodes()) && !entry.key.starts_with(keys.writes_of("")) &&
               !of_version_1.contains(entry.key)) {
      problems.push_back(describe_stray(entry));
    }
  }
  Effects no_effects;
  for (auto& [interaction, listing] : listings) {
    listing.revision = revision;
    LogReader& log = logs.try_emplace(interaction, keys.log_of(interaction), 0).first->second;
    LogReader::News news = log.read(std::move(listing), no_effects);
    std::ranges::move(news.problems, std::back_inserter(problems));
    if (news.breakdown.empty()) continue;
    problems.push_back("the log of " + printable(quoted(interaction)) +
                       " cannot be read: " + news.breakdown);
    logs.erase(interaction);
  }
}

}  // namespace troupe::cluster::detail
