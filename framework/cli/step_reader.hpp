#pragma once

#include <utility>
#include <vector>

#include "fields.hpp"
#include "scenario.hpp"

namespace cli {

// Reads the steps of a scenario's roles. Whoever reads the rest of the file declares the names.
class StepReader : protected Fields {
 public:
  using Fields::Fields;

 protected:
  [[nodiscard]] Scenario::Steps read_steps(const Yaml& yaml, bool compensating);
  [[nodiscard]] troupe::Retry read_retry(const Yaml& yaml) const;
  [[nodiscard]] const std::string& exception(const Yaml& value) const {
    return exceptions_.all()[look_up(value, exceptions_)];
  }

  Names values_{"object or device"};
  std::vector<bool> is_object_;  // By value.
  Names exceptions_{"exception"};
  Names channels_{"channel"};
  Names resources_{"resource"};
  Names stop_switches_{"stop switch"};
  Names hold_switches_{"hold switch"};
  Names interactions_{"interaction"};
  // By interaction.
  std::vector<Names> roles_;
  std::vector<std::vector<std::pair<std::size_t, const Yaml*>>> plays_;
  std::size_t current_ = 0;
  const Yaml* handler_ = nullptr;  // The innermost that is being read.

 private:
  void read_step(Scenario::Step::Kind kind, const Yaml& yaml, bool compensating,
                 Scenario::Steps& steps);
  [[nodiscard]] Scenario::Step read_play(const Yaml& yaml);
  void read_displays(const Yaml& yaml, Scenario::Steps& steps) const;
  void read_offers(const Yaml& yaml, Scenario::Step& step);
  void read_question(const Yaml& yaml, Scenario::Step& step);
  [[nodiscard]] troupe::Decision read_decision(const Yaml& yaml) const;
  void read_compensation(const Yaml& yaml, Scenario::Step& step);
};

}  // namespace cli
