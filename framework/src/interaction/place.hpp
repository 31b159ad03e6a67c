#pragma once

#include <memory>
#include <optional>
#include <string>

#include "interaction/engine.hpp"
#include "interaction/role_driver.hpp"

namespace troupe::detail {

// Throws UsageError if no run could form where the player is.
void require_place_to_play(const PlayerState& player, const Script& script);

[[nodiscard]] inline EntryTerms terms_of(const Script& script,
                                         const PlayOptions& options) noexcept {
  return {options.entry_deadline.value_or(script.entry.deadline), options.priority};
}

[[nodiscard]] inline bool is_in_cluster(const Engine& engine, const RoleDriver* outer) noexcept {
  return engine.cluster || (outer != nullptr && outer->run.cluster() != nullptr);
}

// The calling player's place in the machine, whether that is this process's or a cluster's.
class Place {
 public:
  // Throws UsageError or ClusterError.
  Place(const std::shared_ptr<Engine>& engine, const RoleId& role, const std::string& key);
  ~Place() = default;
  Place(const Place&) = delete;
  Place& operator=(const Place&) = delete;

  [[nodiscard]] Participant& participant() const noexcept { return *participant_; }
  [[nodiscard]] LocalRun& run() const noexcept { return *run_; }

 private:
  std::unique_ptr<ClusterPlace> in_cluster_;
  std::optional<Engine::Lease> lease_;
  std::optional<Participant> local_;
  Participant* participant_ = nullptr;
  LocalRun* run_ = nullptr;
};

}  // namespace troupe::detail
