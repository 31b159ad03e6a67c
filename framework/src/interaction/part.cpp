#include "interaction/part.hpp"

#include "runtime/cancellation.hpp"
#include "runtime/exception_parts.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {

[[gnu::noinline]] std::optional<Raising> Part::judge_current(const Script& script, std::size_t role,
                                                             const std::exception* standard,
                                                             bool& interrupted) const noexcept {
  if (standard == nullptr && put_off_cancellation(player)) {
    Raising loss = raise_in_any_case(role, [&] {
      return raise_built_in(script, role, node::player_lost,
                            "the thread of player " + quoted(player.name) + " has been cancelled");
    });
    loss.abandons = true;
    return loss;
  }
  const bool may_wrap =
      standard == nullptr || dynamic_cast<const std::nested_exception*>(standard) != nullptr;
  interrupted = may_wrap && is_interrupted() &&
                exception_matches<Interrupted>(nullptr, innermost_of(std::current_exception()));
  if (interrupted) return std::nullopt;
  return raise_current(script, role, standard);
}

std::string describe_part(const Script& script, const std::string& key, const std::string& run,
                          StageIndex stage, std::size_t role) {
  std::string text = script.name;
  if (!key.empty()) text += "[" + key + "]";
  if (!run.empty()) text += " run " + run;
  if (stage != body_stage) text += " handler " + quoted(script.stages[stage].name);
  return text + " role " + quoted(script.roles[role]->name);
}

}  // namespace troupe::detail
