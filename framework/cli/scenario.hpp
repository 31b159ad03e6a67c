#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <troupe/act.hpp>
#include <troupe/retry.hpp>
#include <vector>

#include "text.hpp"

namespace cli {

// A scenario file that has been checked. Its parts refer to each other by their places in lists.
struct Scenario {
  using Time = std::chrono::nanoseconds;

  struct Value {
    std::string name;
    std::int64_t initial = 0;
    bool is_object = false;  // Otherwise a device, which no rollback restores.
  };
  struct Exception {
    std::string name;
    std::string parent;
  };
  struct Combination {
    std::vector<std::string> members;
    std::string result;
  };
  // A stop switch or a hold switch.
  struct Switch {
    std::string name;
    std::optional<Time> set_at = {};
    std::optional<Time> cleared_at = {};
    bool defers_compensations = false;
  };
  struct Condition {
    std::size_t value = 0;
    // Which results of comparing the value with the operand make it true.
    bool if_less = false;
    bool if_equal = false;
    bool if_greater = false;
    std::int64_t operand = 0;
  };
  using Conditions = std::vector<Condition>;

  struct Step {
    enum class Kind : std::uint8_t {
      add,
      set,
      sleep,
      send,
      receive,
      raise,
      shield,
      swallow,
      on_undo,
      play,
      decide,
      trip,
      reset,
      hold,
      resume,
      play_any,
      ask,
      keep,
      display
    };

    Kind kind = Kind::add;
    std::size_t target = 0;  // A value, channel, resource, interaction, switch or answer.
    std::size_t role = 0;
    std::size_t source = 0;   // The object that a device displays.
    std::int64_t amount = 0;  // Or a priority.
    Time time = {};
    std::string text = {};         // An exception, a question or a choice.
    std::vector<Step> steps = {};  // Or offers, or choices.
    troupe::UndoOptions undo = {};
    troupe::Decision decision = troupe::Decision::finish;
  };
  using Steps = std::vector<Step>;

  struct Stage {
    std::string name;  // The interaction's, or the exception or the switch that it handles.
    std::vector<Steps> bodies = {};
    std::optional<Conditions> assertion = {};
    std::optional<Time> deadline = {};
    bool rollback_first = false;
    std::optional<troupe::Retry> retry = {};
    std::vector<Stage> handlers = {};
  };
  struct Stop {
    std::size_t stop_switch = 0;
    std::optional<Stage> handler = {};
  };
  struct Interaction {
    Stage body;
    std::vector<std::string> roles = {};
    Conditions precondition = {};
    Conditions guard = {};
    std::optional<Time> poll = {};
    std::optional<Time> entry_deadline = {};
    std::optional<Time> stop_at = {};
    std::vector<Stop> stopped_by = {};
    std::vector<std::size_t> held_by = {};
  };
  struct Expectation {
    std::vector<std::string> outcomes;  // Any of these; empty if it does not matter.
    std::vector<std::pair<std::size_t, std::int64_t>> values;
  };

  std::vector<Value> values;
  std::vector<Exception> exceptions;
  std::vector<Combination> combinations;
  std::vector<std::string> channels;
  std::vector<std::string> resources;
  std::vector<Switch> stop_switches;
  std::vector<Switch> hold_switches;
  std::vector<Interaction> interactions;
  std::vector<std::size_t> runs;
  Expectation expect;
};

// The exceptions that every scenario has, beside the root.
inline const std::vector<std::string> built_in_exceptions{"assertion_failed", "timeout", "deadlock",
                                                          "stopped", "player_lost"};

// Throws BadInput.
[[nodiscard]] Scenario read_scenario(const std::string& path);

}  // namespace cli
