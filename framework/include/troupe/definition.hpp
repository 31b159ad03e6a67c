#pragma once

#include <string>
#include <utility>
#include <vector>

#include "troupe/detail/stage_builder.hpp"
#include "troupe/exception_tree.hpp"
#include "troupe/handler.hpp"
#include "troupe/hold_switch.hpp"
#include "troupe/interaction.hpp"
#include "troupe/stop_switch.hpp"

namespace troupe {

namespace detail {

struct EntryDeclaration {
  std::vector<Check> preconditions;
  std::vector<Check> guards;
  Duration poll_interval = Duration::forever();
  Duration deadline = Duration::forever();
};

struct SwitchDeclaration {
  struct Stop {
    std::shared_ptr<Latch> latch;
    std::shared_ptr<const StageDeclaration> handler;  // Null if it has none.
  };
  std::vector<Stop> stops;  // Strongest first.
  std::vector<std::shared_ptr<Latch>> holds;
};

struct InteractionDeclaration {
  StageDeclaration stage;
  EntryDeclaration entry;
  ExceptionTree tree;
  SwitchDeclaration switches;
};

}  // namespace detail

// Describes an interaction. Besides the functions below it has `role`, `assertion`, `deadline` and
// `on`, from detail/stage_builder.hpp.
//
// Keep it by value. A reference that outlives it, as in `auto& d = define("x").role(...)`, throws
// UsageError when it is used; so does one to a Handler or an ExceptionTree.
class Definition : public detail::StageBuilder<Definition, detail::InteractionDeclaration> {
 public:
  Definition& exceptions(ExceptionTree tree) {
    data_->tree = std::move(tree);
    return self();
  }

  // Adds a condition that entry waits for: bool(const Cast&). A false guard is tried again when a
  // shared object or a signal that it read changes.
  template <class Test>
  Definition& guard(Test test) {
    data_->entry.guards.push_back(detail::make_check(std::move(test)));
    return self();
  }
  // The same on one role's object: bool(const Object&).
  template <class Object, class Test>
  Definition& guard(const Role<Object>& role, Test test) {
    data_->entry.guards.push_back(detail::make_check(role, std::move(test)));
    return self();
  }

  // Also tries a false guard again at this interval, for one that reads plain data.
  Definition& poll_guard_every(Duration interval) {
    data_->entry.poll_interval = interval;
    return self();
  }

  // Like a guard, but when it is false the players are rejected at once. Checked before the guards.
  template <class Test>
  Definition& precondition(Test test) {
    data_->entry.preconditions.push_back(detail::make_check(std::move(test)));
    return self();
  }
  template <class Object, class Test>
  Definition& precondition(const Role<Object>& role, Test test) {
    data_->entry.preconditions.push_back(detail::make_check(role, std::move(test)));
    return self();
  }

  // Rejects a player that has waited this long for its run to start.
  Definition& entry_deadline(Duration limit) {
    data_->entry.deadline = limit;
    return self();
  }

  // While the switch is tripped, players are rejected. A run under way resolves to `stopped`,
  // whatever else is raised, and then has only this handler; without one it is aborted. Give
  // several switches strongest first: one interrupts the handlers of those that come after it.
  Definition& stopped_by(const StopSwitch& stop, const Handler& handler) {
    data_->switches.stops.push_back(
        {detail::PrivateAccess::data(stop), detail::declaration_of(handler)});
    return self();
  }
  Definition& stopped_by(const StopSwitch& stop) {
    data_->switches.stops.push_back({detail::PrivateAccess::data(stop), nullptr});
    return self();
  }

  // While the switch is held, no run starts, and the body pauses with the runs nested in it.
  Definition& held_by(const HoldSwitch& hold) {
    data_->switches.holds.push_back(detail::PrivateAccess::data(hold));
    return self();
  }

  // Throws UsageError if the description is incomplete or contradicts itself.
  [[nodiscard]] Interaction build() const;

 private:
  friend StageBuilder;
  friend Definition define(std::string name);
  explicit Definition(std::string name) : StageBuilder{std::move(name)} {}
};

[[nodiscard]] inline Definition define(std::string name) { return Definition{std::move(name)}; }

}  // namespace troupe
