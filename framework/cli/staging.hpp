#pragma once

#include <troupe/troupe.hpp>
#include <vector>

#include "result.hpp"
#include "scenario.hpp"

namespace cli {

[[nodiscard]] troupe::ExceptionTree exception_tree(const Scenario& scenario);

// A scenario as real interactions, ready to be played any number of times.
class Staging {
 public:
  explicit Staging(const Scenario& scenario);
  ~Staging() = default;
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;

  // Plays it once, from its initial values, with one player for each role.
  void play();

  // Of the latest play. If that hung, this is how things stood once everything had been undone.
  [[nodiscard]] const Result& result() const { return result_; }

 private:
  class Recorder;
  struct Values;
  using Roles = std::vector<troupe::Role<>>;

  [[nodiscard]] troupe::Interaction build(const Scenario::Interaction& interaction,
                                          const Roles& roles);
  template <class Builder>
  void describe_stage(Builder& builder, const Scenario::Stage& stage, const Roles& roles);
  [[nodiscard]] troupe::Handler make_handler(const Scenario::Stage& stage, const Roles& roles);
  [[nodiscard]] bool are_met(const Scenario::Conditions& conditions) const;
  void perform(const Scenario::Steps& steps, troupe::Act& act);
  void choose(const Scenario::Steps& plays) const;
  void change(const Scenario::Step& step);
  void show_committed(const Scenario::Step& step);
  void keep_resource(std::size_t index, troupe::Act& act);
  void take_role(std::size_t run, std::size_t role);
  // Those that stop, trip and hold at the times that the scenario gives.
  void spawn_operators(troupe::Runtime& runtime, std::vector<troupe::Player>& players);

  const Scenario& scenario_;
  const troupe::ExceptionTree tree_;
  std::vector<troupe::Channel<bool>> channels_;
  std::vector<troupe::StopSwitch> stop_switches_;
  std::vector<troupe::HoldSwitch> hold_switches_;
  std::vector<Roles> roles_;  // By interaction.
  std::vector<troupe::Interaction> interactions_;
  std::vector<std::string> keys_;  // By run.
  Values* values_ = nullptr;       // Those of the play under way.
  Result result_;
};

}  // namespace cli
