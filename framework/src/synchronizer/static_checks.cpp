#include <algorithm>
#include <set>

#include "synchronizer/arbiter.hpp"
#include "synchronizer/spelling.hpp"
#include "text/wording.hpp"

namespace troupe::sysl::detail {
namespace {

using Graph = std::vector<std::vector<ClassIndex>>;
using text::in_quotes;

void find_false_invariants(const Model& model, std::vector<Finding>& findings) {
  Arbiter start{model};
  for (const Invariant& invariant : model.invariants) {
    try {
      if (start.evaluate(invariant.test, nobody) != 0) continue;
      findings.push_back({Finding::Kind::false_invariant, model.source.where(invariant.test.place),
                          "the invariant is false at the start: " + spell(model, invariant.test)});
    } catch (const Fault& fault) {
      findings.push_back({Finding::Kind::arithmetic, model.source.where(fault.place),
                          std::string{fault.why} + " at the start"});
    }
  }
}

bool excludes(const Model& model, ClassIndex one, ClassIndex other) {
  return std::ranges::binary_search(model.classes[one].excluded, other);
}

// The variables that a class's service constraints or plain changes read, and those that it
// changes.
std::pair<std::set<Slot>, std::set<Slot>> uses_of(const ClassRules& rules) {
  std::set<Slot> read;
  std::set<Slot> changed;
  const auto note = [&](const Node& state) { read.insert(static_cast<Slot>(state.value)); };
  for (const Condition& condition : rules.conditions) for_each_state(condition.test, note);
  for (const Change& change : rules.changes) {
    changed.insert(change.slot);
    if (change.plain) for_each_state(change.amount, note);
  }
  return {read, changed};
}

std::string lack_of_exclusion(const Model& model, ClassIndex one, ClassIndex other, Slot slot,
                              bool both_change) {
  const std::string& first = model.name_of(one);
  const std::string& second = model.name_of(other);
  std::string message = in_quotes(model.variables[slot].name) + " is changed by " + first;
  if (one != other) message += (both_change ? " and by " : " and read by ") + second;
  return message + (one == other ? ", whose operations" : ", which") +
         " do not exclude each other; add `" + first + " OPERATIONS EXCLUDE " +
         (one == other ? "EACH OTHER" : second + " OPERATIONS") +
         "`, or make the change DURING one phase";
}

// With its first class at both ends, or nothing.
std::vector<ClassIndex> find_cycle(const Graph& next) {
  // What is left, once all that lead nowhere have been dropped, leads into a cycle.
  std::vector<bool> left(next.size(), true);
  const auto onward = [&](ClassIndex from) {
    return std::ranges::find_if(next[from], [&](ClassIndex to) { return left[to]; });
  };
  for (bool dropped = true; std::exchange(dropped, false);) {
    for (ClassIndex from = 0; from < next.size(); ++from) {
      if (!left[from] || onward(from) != next[from].end()) continue;
      left[from] = false;
      dropped = true;
    }
  }
  const auto start = static_cast<ClassIndex>(std::ranges::find(left, true) - left.begin());
  if (start == next.size()) return {};
  std::vector<ClassIndex> path{start};
  while (std::ranges::count(path, path.back()) == 1) path.push_back(*onward(path.back()));
  path.erase(path.begin(), std::ranges::find(path, path.back()));
  return path;
}

}  // namespace

std::optional<Finding> find_priority_cycle(const Model& model,
                                           const std::function<bool(const Node&)>& applies) {
  Graph lower(model.classes.size());
  for (ClassIndex of = 0; of < model.classes.size(); ++of) {
    for (const Superior& link : model.classes[of].superiors) {
      if (applies(link.when)) lower[link.higher].push_back(of);
    }
  }
  const std::vector<ClassIndex> cycle = find_cycle(lower);
  if (cycle.empty()) return std::nullopt;
  const Place place =
      std::ranges::find(model.classes[cycle[1]].superiors, cycle[0], &Superior::higher)->place;
  return Finding{Finding::Kind::cyclic_priority, model.source.where(place),
                 "the priorities form a cycle: " + spell(model, cycle, " > ")};
}

std::vector<Finding> find_contradictions(const Model& model) {
  std::vector<Finding> findings;
  if (auto cycle = find_priority_cycle(
          model, [](const Node& when) { return when.is_constant() && when.value != 0; }))
    findings.push_back(std::move(*cycle));
  Graph earlier(model.classes.size());
  for (const Sequence& sequence : model.sequences) {
    for (const auto& [after, before] : sequence.links) earlier[after].push_back(before);
  }
  if (const std::vector<ClassIndex> cycle = find_cycle(earlier); !cycle.empty()) {
    const auto sequence = std::ranges::find_if(model.sequences, [&](const Sequence& one) {
      return std::ranges::count(one.links, std::pair{cycle[0], cycle[1]}) > 0;
    });
    findings.push_back({Finding::Kind::cyclic_sequence, model.source.where(sequence->name.place),
                        "the sequences form a cycle, so none of these can be first: " +
                            spell(model, cycle, " FOLLOWS ")});
  }
  find_false_invariants(model, findings);
  for (const ClassRules& rules : model.classes) {
    if (rules.queue.empty() || rules.rankings.empty()) continue;
    findings.push_back({Finding::Kind::unmet_fairness, model.source.where(rules.queue_place),
                        rules.id->name + " cannot be both first come, first served and ordered by "
                                         "priority; equal ranks already go oldest first"});
  }
  return findings;
}

std::vector<Finding> find_unprotected_state(const Model& model) {
  std::vector<std::pair<std::set<Slot>, std::set<Slot>>> uses;
  uses.reserve(model.classes.size());
  for (const ClassRules& rules : model.classes) uses.push_back(uses_of(rules));
  std::vector<Finding> findings;
  std::set<std::pair<ClassIndex, ClassIndex>> reported;
  for (ClassIndex one = 0; one < model.classes.size(); ++one) {
    for (const Change& change : model.classes[one].changes) {
      for (ClassIndex other = 0; change.plain && other < model.classes.size(); ++other) {
        const bool changes = uses[other].second.contains(change.slot);
        if ((!changes && !uses[other].first.contains(change.slot)) || excludes(model, one, other))
          continue;
        if (!reported.insert(std::minmax(one, other)).second) continue;
        findings.push_back({Finding::Kind::unprotected_state, model.source.where(change.place),
                            lack_of_exclusion(model, one, other, change.slot, changes)});
      }
    }
  }
  return findings;
}

}  // namespace troupe::sysl::detail
