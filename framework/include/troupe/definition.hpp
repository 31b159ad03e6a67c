#pragma once

#include <string>
#include <utility>
#include <vector>

#include "troupe/detail/stage_builder.hpp"
#include "troupe/exception_tree.hpp"
#include "troupe/handler.hpp"
#include "troupe/interaction.hpp"

namespace troupe {

namespace detail {

struct EntryDeclaration {
  std::vector<Check> preconditions;
  std::vector<Check> guards;
  Duration poll_interval = Duration::forever();
  Duration deadline = Duration::forever();
};

}  // namespace detail

// Describes an interaction. Besides the functions below it has `role`, `assertion`, `deadline` and
// `on`, from detail/stage_builder.hpp.
class Definition : public detail::StageBuilder<Definition> {
 public:
  Definition& exceptions(ExceptionTree tree) {
    tree_ = std::move(tree);
    return *this;
  }

  // Adds a condition that entry waits for: bool(const Cast&). A false guard is tried again when a
  // shared object or a signal that it read changes.
  template <class Test>
  Definition& guard(Test test) {
    entry_.guards.push_back(detail::make_check(std::move(test)));
    return *this;
  }
  // The same on one role's object: bool(const Object&).
  template <class Object, class Test>
  Definition& guard(const Role<Object>& role, Test test) {
    entry_.guards.push_back(detail::make_check(role, std::move(test)));
    return *this;
  }

  // Also tries a false guard again at this interval, for one that reads plain data.
  Definition& poll_guard_every(Duration interval) {
    entry_.poll_interval = interval;
    return *this;
  }

  // Like a guard, but when it is false the players are rejected at once. Checked before the guards.
  template <class Test>
  Definition& precondition(Test test) {
    entry_.preconditions.push_back(detail::make_check(std::move(test)));
    return *this;
  }
  template <class Object, class Test>
  Definition& precondition(const Role<Object>& role, Test test) {
    entry_.preconditions.push_back(detail::make_check(role, std::move(test)));
    return *this;
  }

  // Rejects a player that has waited this long for its run to start.
  Definition& entry_deadline(Duration limit) {
    entry_.deadline = limit;
    return *this;
  }

  // Throws UsageError if the description is incomplete or contradicts itself.
  [[nodiscard]] Interaction build() const;

 private:
  friend Definition define(std::string name);
  explicit Definition(std::string name) : StageBuilder{std::move(name)} {}

  ExceptionTree tree_;
  detail::EntryDeclaration entry_;
};

[[nodiscard]] inline Definition define(std::string name) { return Definition{std::move(name)}; }

}  // namespace troupe
