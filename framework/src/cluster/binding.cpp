#include "cluster/binding.hpp"

#include <algorithm>
#include <map>

#include "interaction/latch.hpp"
#include "runtime/text.hpp"
#include "text/wording.hpp"

namespace troupe::cluster::detail {
namespace {

// The roles that they are on.
std::string roles_of(const std::vector<Check>& checks, const std::string& context,
                     const std::string& kind) {
  std::string list;
  if (std::ranges::any_of(checks, [](const Check& check) { return !check.role; })) {
    throw UsageError{context + ": one " + kind +
                     " sees the whole cast, but in a cluster each object stays on its node; give "
                     "it one role, as " +
                     kind + "(role, test), and pass what it needs of the others over a channel"};
  }
  for (const Check& check : checks) append_item(list, quoted(check.role->name));
  return list.empty() ? "no role" : list;
}

std::string limit_text(Duration duration) {
  return duration == Duration::forever() ? "none" : to_text(duration);
}

void describe_stages(const Script& script, Definition& definition) {
  const Outline& outline = *script.outline;
  for (StageIndex i = 0; i < script.stages.size(); ++i) {
    const Script::Stage& stage = script.stages[i];
    const Plan::Stage& plan = script.plan.stages[i];
    const std::string subject = i == body_stage ? "the body" : "handler " + std::to_string(i);
    if (i != body_stage) {
      definition.facts.emplace_back(
          subject, quoted(stage.name) + " for " +
                       quoted(outline.exceptions[outline.stages[i].handles].name) + " in " +
                       quoted(script.stages[stage.parent].name) +
                       (plan.rollback_first ? ", after a rollback" : "") +
                       (plan.with_survivors ? ", with survivors" : "") + ", with " +
                       std::to_string(plan.retries) + " retries");
    }
    definition.facts.emplace_back("the deadline of " + subject, limit_text(stage.deadline));
    definition.facts.emplace_back(
        "the assertions of " + subject,
        "on " + roles_of(stage.assertions, script.describe(i), "assertion"));
  }
}

void describe_switches(const Script& script, Definition& definition) {
  std::string stops;
  for (const Outline::Stop& stop : script.outline->stops) {
    append_item(stops, quoted(stop.name) + (stop.defers_compensations ? " deferring" : "") +
                           (stop.handler ? " with handler " + std::to_string(*stop.handler) : ""));
  }
  if (!stops.empty()) definition.facts.emplace_back("the stop switches", stops);
  for (const std::shared_ptr<Latch>& hold : script.holds)
    definition.facts.emplace_back("the hold switch " + quoted(hold->name), "bound");
}

Definition definition_of(const Script& script, const std::vector<Carrier>& carriers) {
  const Outline& outline = *script.outline;
  Definition definition{script.name, {{"the list of roles", text::joined(outline.roles)}}};
  auto& facts = definition.facts;
  facts.emplace_back("the guards", "on " + roles_of(script.entry.guards, script.name, "guard"));
  facts.emplace_back("the preconditions",
                     "on " + roles_of(script.entry.preconditions, script.name, "precondition"));
  std::string order;
  for (const auto& [name, parent] : outline.exceptions) {
    if (parent)
      facts.emplace_back("exception " + quoted(name),
                         "under " + quoted(outline.exceptions[*parent].name));
    append_item(order, name);
  }
  facts.emplace_back("the order of exceptions", order);
  for (const auto& [members, result] : outline.combinations) {
    std::string list;
    for (const std::size_t member : members) append_item(list, outline.exceptions[member].name);
    facts.emplace_back("the combination of " + list, quoted(outline.exceptions[result].name));
  }
  facts.emplace_back("resolution", outline.custom_resolver ? "by a function" : "by the tree");
  describe_switches(script, definition);
  describe_stages(script, definition);
  for (const Carrier& carrier : carriers) {
    facts.emplace_back("channel " + quoted(carrier.channel->name),
                       "of " + std::to_string(carrier.channel->capacity) + " " + carrier.type);
  }
  return definition;
}

Shape shape_of(const Script& script, std::uint64_t digest, Site only_site) {
  Shape shape{script.name, digest, only_site, script.outline->roles, script.plan.parents, {}};
  for (StageIndex i = 0; i < script.stages.size(); ++i) {
    const Plan::Stage& plan = script.plan.stages[i];
    Shape::Stage& stage = shape.stages.emplace_back(Shape::Stage{
        script.stages[i].name, {}, plan.rollback_first, plan.retries, plan.with_survivors});
    for (const auto& [exception, handler] : plan.handlers)
      stage.handlers.emplace_back(exception, handler);
  }
  for (const Plan::Stop& stop : script.plan.stops)
    shape.stops.push_back({stop.handler, stop.defers});
  return shape;
}

// Observers tell interactions apart by their outlines, and each node's is one of its own.
std::shared_ptr<const Script> copy_with_own_outline(const Script& script) {
  auto copy = std::make_shared<Script>(script);
  copy->outline = std::make_shared<const Outline>(*script.outline);
  return copy;
}

void require_small(const Script& script, std::size_t description) {
  if (script.name.size() <= limit::name && script.roles.size() <= limit::roles &&
      description <= limit::value) {
    return;
  }
  throw UsageError{script.name.substr(0, limit::name) +
                   " is too large for a cluster; the limits are a name of 1,024 bytes, 64 roles "
                   "and a description of 256 KiB"};
}

}  // namespace

Bound::Bound(std::shared_ptr<const Script> unbound, Site site, std::uint64_t number)
    : script{std::move(unbound)},
      only_site{site},
      shape_bytes{encode(shape_of(*script, number, site))} {
  require_small(*script, shape_bytes.size());
}

Bound::Bound(const Script& unbound, std::vector<Carrier> its_carriers)
    : script{copy_with_own_outline(unbound)}, carriers{std::move(its_carriers)} {
  const auto name_of = [](const Carrier& carrier) -> const std::string& {
    return carrier.channel->name;
  };
  std::ranges::sort(carriers, {}, name_of);
  if (const auto twice = std::ranges::adjacent_find(carriers, {}, name_of);
      twice != carriers.end()) {
    throw UsageError{script->name + " is bound with two channels named " + quoted(name_of(*twice))};
  }
  definition = definition_of(*script, carriers);
  const std::string description = encode(definition);
  shape_bytes = encode(shape_of(*script, checksum_of(description), 0));
  require_small(*script, std::max(description.size(), shape_bytes.size()));
}

const Carrier& Bound::carrier_of(const ChannelId& channel) const {
  const auto found = std::ranges::find(
      carriers, &channel, [](const Carrier& carrier) { return carrier.channel.get(); });
  if (found != carriers.end()) return *found;
  throw UsageError{script->name + " uses the channel " + quoted(channel.name) +
                   ", which was not bound; name it too, as in node.bind(interaction, channel)"};
}

std::string difference(const Definition& own, const Definition& other) {
  const std::map<std::string, std::string> theirs{other.facts.begin(), other.facts.end()};
  const std::map<std::string, std::string> ours{own.facts.begin(), own.facts.end()};
  const auto told = [&](const std::string& subject) {
    const auto said_in = [&](const auto& facts) {
      return facts.contains(subject) ? facts.at(subject) : "absent";
    };
    return printable(subject + ": here " + said_in(ours) + "; there " + said_in(theirs));
  };
  for (const auto& [subject, fact] : other.facts) {
    if (!ours.contains(subject)) return told(subject);
  }
  for (const auto& [subject, fact] : own.facts) {
    if (!theirs.contains(subject) || theirs.at(subject) != fact) return told(subject);
  }
  return "";
}

}  // namespace troupe::cluster::detail
