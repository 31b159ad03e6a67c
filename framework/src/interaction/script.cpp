#include "interaction/script.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "interaction/faults.hpp"
#include "interaction/latch.hpp"
#include "interaction/retries.hpp"
#include "runtime/text.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t max_chain = 64;
constexpr std::size_t max_stages = 10'000;

}  // namespace

void refuse_dangling_builder() {
  throw UsageError{
      "a Definition, Handler or other builder is used through a reference, but it has been "
      "destroyed; a chain of calls on a temporary must be kept by value, as in "
      "`auto d = define(...).role(...)`"};
}

std::shared_ptr<const StageDeclaration> declaration_of(const Handler& handler) {
  return std::make_shared<const StageDeclaration>(PrivateAccess::data(handler)->stage);
}

Script::Script(const InteractionDeclaration& declaration)
    : name{declaration.stage.name},
      entry{declaration.entry},
      tree{std::make_shared<const Tree>(*PrivateAccess::data(declaration.tree), name)},
      resolver{PrivateAccess::data(declaration.tree)->resolver} {
  const StageDeclaration& body = declaration.stage;
  if (name.empty()) throw UsageError{"an interaction needs a name"};
  declare_roles(body);
  check_roles(entry.preconditions, name + ": a precondition");
  check_roles(entry.guards, name + ": a guard");
  if (entry.poll_interval == Duration{}) {
    throw UsageError{name + ": the interval for polling the guard must be more than zero"};
  }
  plan.roles = roles.size();
  for (const Tree::Node& node : tree->nodes()) plan.parents.push_back(node.parent);
  add_stage(body, none, 0);
  add_switches(declaration.switches);
  outline = draw_outline();
  original = outline;
  static_cast<void>(Ending::for_want_of_memory(Verdict::aborted));
}

std::shared_ptr<const Outline> Script::draw_outline() const {
  const auto unless_none = [](std::size_t index) {
    return index != none ? std::optional{index} : std::nullopt;
  };
  auto drawn = std::make_shared<Outline>();
  drawn->name = name;
  for (const auto& role : roles) drawn->roles.push_back(role->name);
  drawn->guarded = !entry.guards.empty() || !entry.preconditions.empty() || !holds.empty();
  drawn->custom_resolver = resolver != nullptr;
  for (const Tree::Node& node : tree->nodes())
    drawn->exceptions.push_back({node.name, unless_none(node.parent)});
  for (const auto& [members, result] : tree->combinations())
    drawn->combinations.push_back({members, result});
  drawn->stages.resize(stages.size());
  for (StageIndex index = 0; index < stages.size(); ++index) {
    Outline::Stage& stage = drawn->stages[index];
    stage.name = stages[index].name;
    stage.parent = unless_none(stages[index].parent);
    stage.rollback_first = plan.stages[index].rollback_first;
    stage.retries = plan.stages[index].retries;
    stage.with_survivors = plan.stages[index].with_survivors;
    for (const auto& [exception, handler] : plan.stages[index].handlers)
      drawn->stages[handler].handles = exception;
  }
  for (std::size_t rank = 0; rank < stops.size(); ++rank) {
    const Plan::Stop& stop = plan.stops[rank];
    drawn->stops.push_back({stops[rank]->name, unless_none(stop.handler), stop.defers});
    if (stop.handler != none) drawn->stages[stop.handler].handles = node::stopped;
  }
  return drawn;
}

void Script::declare_roles(const StageDeclaration& body) {
  if (body.bodies.empty()) throw UsageError{name + " has no roles; give it one with role()"};
  std::set<std::string_view> names;
  for (const auto& [role, function] : body.bodies) {
    if (role->name.empty()) throw UsageError{name + ": a role needs a name"};
    if (!names.insert(role->name).second) {
      throw UsageError{name + ": role " + quoted(role->name) + " is declared twice"};
    }
    role->usual_index.store(roles.size(), std::memory_order_relaxed);
    roles.push_back(role);
  }
}

StageIndex Script::add_stage(const StageDeclaration& declaration, StageIndex parent,
                             std::size_t depth) {
  if (declaration.name.empty()) throw UsageError{describe(parent) + " has a handler with no name"};
  const StageIndex stage = stages.size();
  stages.push_back(
      {declaration.name, parent, {}, declaration.assertions, declaration.deadline, {}});
  plan.stages.push_back({{}, declaration.rollback_first, 0, declaration.with_survivors});
  const std::string context = describe(stage);
  if (depth > max_chain || stage > max_stages) {
    throw UsageError{context + " is past the limit of " + std::to_string(max_stages) +
                     " handlers, in chains of at most " + std::to_string(max_chain)};
  }
  add_bodies(declaration, stage);
  check_roles(declaration.assertions, context + ": an assertion");
  if (declaration.retry && declaration.with_survivors)
    throw UsageError{context +
                     " cannot both retry and run with survivors, since the body needs every role"};
  if (declaration.retry) add_retry(*declaration.retry, stage);

  std::set<NodeIndex> handled;
  for (const auto& [exception, handler] : declaration.handlers) {
    const NodeIndex node =
        tree->require(exception, name + ": handler " + quoted(handler->name) + " is for");
    if (!handled.insert(node).second) {
      throw UsageError{context + " has two handlers for " + quoted(tree->name(node))};
    }
    const StageIndex next = add_stage(*handler, stage, depth + 1);
    plan.stages[stage].handlers.push_back({node, next});
  }
  return stage;
}

void Script::add_bodies(const StageDeclaration& declaration, StageIndex stage) {
  const std::string context = describe(stage);
  std::vector<RoleBody>& bodies = stages[stage].bodies;
  bodies.resize(roles.size());
  for (const auto& [role, function] : declaration.bodies) {
    RoleBody& body = bodies[search_for(*role, context)];
    if (body) throw UsageError{context + " has two bodies for role " + quoted(role->name)};
    body = function;
  }
  for (std::size_t role = 0; role < roles.size(); ++role) {
    if (bodies[role]) continue;
    if (!declaration.others_idle) {
      throw UsageError{context + " has no body for role " + quoted(roles[role]->name) +
                       "; give it one, or call others_idle()"};
    }
    bodies[role] = [](Act&, void*) {};
  }
}

void Script::add_retry(const Retry& retry, StageIndex stage) {
  require_sound(retry, [&] { return describe(stage); });
  stages[stage].retry = retry;
  plan.stages[stage].retries = retry.times;
}

void Script::add_switches(const SwitchDeclaration& switches) {
  std::set<std::string_view> names;
  const auto require_new = [&](const Latch& latch) {
    if (names.insert(latch.name).second) return;
    throw UsageError{name + " has two switches named " + quoted(latch.name) +
                     "; bind each switch once, and give each its own name"};
  };
  const StageIndex first_handler = stages.size();
  const Latch* deferring = nullptr;
  for (const auto& [latch, handler] : switches.stops) {
    require_new(*latch);
    const bool defers = latch->kind == Latch::Kind::deferring_stop;
    if (defers) deferring = latch.get();
    stops.push_back(latch);
    plan.stops.push_back({handler ? add_stage(*handler, body_stage, 1) : none, defers});
  }
  for (StageIndex stage = first_handler; stage < stages.size(); ++stage)
    require_fit_for_switch(stage, deferring);
  holds = switches.holds;
  for (const std::shared_ptr<Latch>& latch : holds) require_new(*latch);
  has_switches = !names.empty();
}

void Script::require_fit_for_switch(StageIndex handler, const Latch* deferring) const {
  if (plan.stages[handler].retries > 0) {
    throw UsageError{describe(handler) +
                     " retries, but nothing is retried after a stop switch has tripped; remove its "
                     "retry(), and play the interaction again after the reset"};
  }
  if (deferring != nullptr && plan.stages[handler].rollback_first) {
    throw UsageError{describe(handler) + " rolls back first, but the switch " +
                     quoted(deferring->name) +
                     " defers compensations, so it could not start until that was reset; remove "
                     "its rollback_first(), since such a run is undone after the reset"};
  }
}

void Script::check_roles(const std::vector<Check>& checks, const std::string& context) const {
  for (const Check& check : checks) {
    if (!check.holds) throw UsageError{context + " is an empty function"};
    if (check.role) static_cast<void>(search_for(*check.role, context));
  }
}

[[gnu::noinline, gnu::cold]] std::size_t Script::search_for(const RoleId& role,
                                                            const std::string& context) const {
  const auto found = std::ranges::find(roles, &role, &std::shared_ptr<const RoleId>::get);
  if (found != roles.end()) return static_cast<std::size_t>(found - roles.begin());
  std::string known;
  for (const auto& own : roles) {
    if (own->name == role.name) {
      throw UsageError{context + ": role " + quoted(role.name) +
                       " has the name of one of its roles, but is another Role object; use the "
                       "one given to define(), or a copy of it"};
    }
    append_item(known, quoted(own->name));
  }
  throw UsageError{context + ": role " + quoted(role.name) +
                   " belongs to another interaction; the roles here are " + known};
}

const std::vector<Check>& Script::assertions_of(StageIndex stage, bool retries) const {
  const bool own = !stages[stage].assertions.empty() || retries;
  return stages[own ? stage : body_stage].assertions;
}

std::string Script::describe(StageIndex stage) const {
  return stage == body_stage ? name : name + ": handler " + quoted(stages[stage].name);
}

}  // namespace troupe::detail
