#pragma once

#include <array>
#include <future>
#include <string>

#include "support/journal.hpp"
#include "support/worlds.hpp"

// The roles, exceptions and shorthand that the interaction tests share.
namespace support {

using troupe::Act;
using troupe::Atomic;
using troupe::Cast;
using troupe::Interaction;
using troupe::sleep_for;
using Body = std::function<void(Act&)>;

struct DeviceFault : std::runtime_error {
  DeviceFault() : runtime_error{"device fault"} {}
};
struct Jam : DeviceFault {};
struct Slip : DeviceFault {};
struct BlankLost : DeviceFault {};
struct PowerCut {};

inline troupe::ExceptionTree faults() {
  return troupe::ExceptionTree{}
      .add<DeviceFault>("device")
      .add<Jam, DeviceFault>("jam")
      .add<Slip, DeviceFault>("slip")
      .add<BlankLost, DeviceFault>("blank_lost")
      .add<PowerCut>("power_cut");
}

inline const troupe::Role<> giver{"giver"};
inline const troupe::Role<> taker{"taker"};

inline void idle(Act& /*act*/) {}
inline void stay(Act& /*act*/) { wait_to_be_interrupted(); }

template <class Exception>
[[noreturn]] void raise(Act& /*act*/) {
  throw Exception{};
}

inline troupe::Definition pair(const Body& give, const Body& take,
                               const std::string& name = "handover") {
  return troupe::define(name).exceptions(faults()).role(giver, give).role(taker, take);
}

inline troupe::Handler both(const std::string& name, const Body& give = idle,
                            const Body& take = idle) {
  return troupe::handler(name).role(giver, give).role(taker, take);
}

// "normal", "recovered by HANDLER", "aborted on NODE", "failed on NODE" or "rejected".
inline std::string outcome_of(const Interaction& interaction, const troupe::Role<>& role,
                              const troupe::PlayOptions& options = {}) {
  try {
    const troupe::Outcome outcome = interaction.play(role, options);
    return outcome.normal() ? "normal" : "recovered by " + std::string{outcome.handler()};
  } catch (const troupe::Aborted& aborted) {
    return "aborted on " + aborted.cause().exception();
  } catch (const troupe::Failed& failed) {
    return "failed on " + failed.cause().exception();
  } catch (const troupe::Rejected&) {
    return "rejected";
  }
}

// Plays both roles beside the `outsiders`, and returns the outcome, which must be the same for
// both.
inline std::string play_both(const Interaction& interaction, std::vector<Program> outsiders = {}) {
  std::array<std::string, 2> outcomes;
  outsiders.insert(outsiders.begin(), {[&] { outcomes[0] = outcome_of(interaction, giver); },
                                       [&] { outcomes[1] = outcome_of(interaction, taker); }});
  together(outsiders);
  EXPECT_EQ(outcomes[0], outcomes[1]);
  return outcomes[0];
}

// For roles that block their threads.
inline std::string play_on_threads(const Interaction& interaction) {
  auto other = std::async(std::launch::async, [&] { return outcome_of(interaction, giver); });
  std::string outcome = outcome_of(interaction, taker);
  EXPECT_EQ(other.get(), outcome);
  return outcome;
}

// Plays both roles, and returns the exception that the giver's `play` throws.
template <class Exception>
Exception thrown_at_both(const Interaction& interaction) {
  std::exception_ptr error;
  together({[&] {
              error =
                  std::make_exception_ptr(thrown_by<Exception>([&] { interaction.play(giver); }));
            },
            [&] { EXPECT_THROW(interaction.play(taker), Exception); }});
  return thrown_by<Exception>([&] { std::rethrow_exception(error); });
}

// A body that plays `role` of a nested interaction.
inline Body enter(const Interaction& nested, const troupe::Role<>& role) {
  return [nested, role](Act&) { nested.play(role); };
}

inline troupe::Definition around(const Interaction& nested, const std::string& name = "outer") {
  return pair(enter(nested, giver), enter(nested, taker), name);
}

// "role: node" for each.
inline std::vector<std::string> summary(std::span<const troupe::Raised> exceptions) {
  std::vector<std::string> lines;
  for (const troupe::Raised& raised : exceptions)
    lines.push_back(raised.role + ": " + raised.exception);
  return lines;
}

}  // namespace support
