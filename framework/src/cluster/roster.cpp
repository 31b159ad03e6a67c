#include "cluster/roster.hpp"

#include <algorithm>
#include <limits>

#include "runtime/text.hpp"

namespace troupe::cluster::detail {

std::vector<std::string> Roster::read(const Listing& listing) {
  std::vector<std::string> problems;
  if (listing.revision <= revision) return problems;
  nodes.clear();
  binders.clear();
  switches.clear();
  strangers.clear();
  for (const KeyValue& entry : listing.entries) {
    std::vector<std::string> old_problems;
    if (entry.key.starts_with(prefix))
      take(entry, entry.modified > revision ? problems : old_problems);
  }
  revision = listing.revision;
  return problems;
}

std::vector<std::string> Roster::follow(const std::vector<KeyValue>& changes) {
  std::vector<std::string> problems;
  const Revision known = revision;
  for (const KeyValue& change : changes) {
    if (change.modified <= known) continue;
    take(change, problems);
    revision = change.modified;
  }
  return problems;
}

void Roster::take(const KeyValue& change, std::vector<std::string>& problems) {
  const std::string rest = change.key.substr(prefix.size());
  const std::string node = rest.substr(0, rest.find('/'));
  nodes.erase(rest);
  strangers.erase(rest);
  binders.erase(rest);
  if (auto erased = switches.extract(change.key); erased && change.deleted)
    erased_switches.insert(std::move(erased));
  if (change.deleted) return;
  try {
    if (rest == node) {
      static_cast<void>(unpack<NodeRecord>(change.value));
      nodes[node] = change.created;
    } else if (node.empty()) {
      switches[change.key] = unpack<SwitchRecord>(change.value);
    } else {
      binders[rest] = {node, change.created, unpack<Definition>(change.value)};
    }
  } catch (const Error& error) {
    if (rest == node && dynamic_cast<const OtherVersion*>(&error) != nullptr)
      strangers[node] = error.what();
    problems.push_back(describe_problem(change.key, error));
  }
}

bool Roster::has_gone(const Author& author) const {
  const auto found = nodes.find(author.node);
  return author.site <= revision && (found == nodes.end() || found->second != author.site);
}

// A newcomer cannot stop nodes that agree. But if there is only it and one other, neither plays.
Roster::Dissent Roster::dissent_from(const Bound& own, const std::string& own_node) const {
  Revision agreeing_since = std::numeric_limits<Revision>::max();
  bool seconded = false;
  const Binder* dissenter = nullptr;
  for (const auto& [key, binder] : binders) {
    if (binder.definition.name != own.definition.name) continue;
    if (binder.definition.facts == own.definition.facts) {
      agreeing_since = std::min(agreeing_since, binder.since);
      seconded |= binder.node != own_node;
    } else if (dissenter == nullptr || binder.since < dissenter->since) {
      dissenter = &binder;
    }
  }
  if (dissenter == nullptr) return {};
  return {"the node " + printable(quoted(dissenter->node)) + " defines it differently, in " +
              difference(own.definition, dissenter->definition),
          !seconded || dissenter->since < agreeing_since};
}

}  // namespace troupe::cluster::detail
