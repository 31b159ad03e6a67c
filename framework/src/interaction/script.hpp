#pragma once

#include <memory>
#include <string>
#include <vector>

#include "interaction/machine/protocol.hpp"
#include "interaction/tree.hpp"
#include "troupe/definition.hpp"
#include "troupe/detail/footprint.hpp"
#include "troupe/outline.hpp"

namespace troupe::detail {

// A definition that has been checked and numbered. Immutable.
class Script {
 public:
  struct Stage {
    std::string name;
    StageIndex parent = none;
    std::vector<RoleBody> bodies;  // By role.
    std::vector<Check> assertions;
    Duration deadline;
    Retry retry;
  };

  // Throws UsageError.
  explicit Script(const InteractionDeclaration& declaration);

  // Throws UsageError for a role of another interaction.
  [[nodiscard]] std::size_t index_of(const RoleId& role) const {
    const std::size_t usual = role.usual_index.load(std::memory_order_relaxed);
    return usual < roles.size() && roles[usual].get() == &role ? usual : search_for(role, name);
  }

  // What a stage must meet before the run goes on, with a retry of the body or otherwise.
  [[nodiscard]] const std::vector<Check>& assertions_of(StageIndex stage, bool retries) const;

  // How to end the message when one of those is false.
  [[nodiscard]] const char* failure_of(StageIndex stage) const noexcept {
    if (stage == body_stage || !stages[stage].assertions.empty()) return ": the assertion is false";
    return ": the interaction's assertion is false; a handler must meet that unless it has its own";
  }

  // `handover`, or `handover: handler "make-safe"`.
  [[nodiscard]] std::string describe(StageIndex stage) const;

  std::string name;
  std::vector<std::shared_ptr<const RoleId>> roles;
  EntryDeclaration entry;
  std::shared_ptr<const Tree> tree;
  Resolver resolver;
  std::vector<Stage> stages;
  std::vector<std::shared_ptr<Latch>> stops;  // By rank.
  std::vector<std::shared_ptr<Latch>> holds;
  bool has_switches = false;
  Plan plan;
  std::shared_ptr<const Outline> outline;
  std::shared_ptr<const Outline> original;  // The same in the copies that nodes have bound.
  Resource resource;  // Part 0 stands for which runs there are; its families have the others.

 private:
  [[nodiscard]] std::shared_ptr<const Outline> draw_outline() const;
  void declare_roles(const StageDeclaration& body);
  StageIndex add_stage(const StageDeclaration& declaration, StageIndex parent, std::size_t depth);
  void add_bodies(const StageDeclaration& declaration, StageIndex stage);
  void add_retry(const Retry& retry, StageIndex stage);
  void add_switches(const SwitchDeclaration& switches);
  void require_fit_for_switch(StageIndex handler, const Latch* deferring) const;
  void check_roles(const std::vector<Check>& checks, const std::string& context) const;
  [[nodiscard]] std::size_t search_for(const RoleId& role, const std::string& context) const;
};

}  // namespace troupe::detail
