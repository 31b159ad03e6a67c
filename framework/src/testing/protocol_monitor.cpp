#include "troupe/testing/protocol_monitor.hpp"

#include "testing/protocol_state.hpp"

namespace troupe::detail::monitoring {
namespace {

using Kind = Event::Kind;
using ProtocolInterface = testing::Interface<ProtocolState, Event>;
using ObligationKey = std::optional<std::uint64_t>;

template <Kind... Kinds>
bool is(const Event& event) {
  return ((event.kind == Kinds) || ...);
}

// `Step` is a function of the state, of the event's run, or of both.
template <auto Step>
Rule take(ProtocolState& state, const Event& event) {
  if (state.predates(event)) return {};
  if constexpr (std::is_invocable_v<decltype(Step), ProtocolState&, const Event&>) {
    return std::invoke(Step, state, event);
  } else {
    RunRecord* const run = state.find_run(event.run);
    if (run == nullptr || std::get<0>(run->address) != event.interaction)
      return "nothing happens in a run before it starts or after it is over";
    if constexpr (std::is_member_function_pointer_v<decltype(Step)>) {
      return std::invoke(Step, state, *run, event);
    } else {
      return Step(*run, event);
    }
  }
}

ObligationKey key_if(bool condition, std::uint64_t key) {
  return condition ? ObligationKey{key} : std::nullopt;
}

void add_obligations(ProtocolInterface& protocol) {
  using testing::Party;
  using State = const ProtocolState&;
  protocol
      .leads_to(
          Party::user, "a role that starts comes to an end",
          [](State state, const Event& event) {
            return key_if(event.player_id != 0 && state.is_in_role(event.player_id),
                          event.player_id);
          },
          [](State state, const Event& event) {
            return key_if(event.player_id != 0 && !state.is_in_role(event.player_id),
                          event.player_id);
          })
      .leads_to(
          Party::provider, "a run that starts reaches an outcome",
          [](State state, const Event& event) {
            return key_if(is<Kind::run_started>(event) && state.has_run(event.run), event.run);
          },
          [](State, const Event& event) { return key_if(is<Kind::run_ended>(event), event.run); })
      .leads_to(
          Party::provider, "once the outcome is decided, every player leaves",
          [](State state, const Event& event) {
            return key_if(is<Kind::run_ended>(event) && state.has_run(event.run), event.run);
          },
          [](State state, const Event& event) {
            return key_if(is<Kind::left>(event) && !state.has_run(event.run), event.run);
          })
      .leads_to(
          Party::provider, "a full cast with no guard gets its run",
          [](State state, const Event&) {
            return key_if(state.last_queues.could_start, state.last_queues.number);
          },
          [](State state, const Event&) {
            return key_if(!state.last_queues.could_start, state.last_queues.number);
          });
}

ProtocolInterface describe_protocol(bool partial) {
  ProtocolInterface protocol{"the interaction protocol", ProtocolState{partial}};
  protocol.input(is<Kind::enrolled>, take<&ProtocolState::enrol>)
      .input(is<Kind::offered>, take<&ProtocolState::offer>)
      .output(is<Kind::offer_dropped>, take<&ProtocolState::drop_offer>)
      .output(is<Kind::chosen>, take<&ProtocolState::choose>)
      .input(is<Kind::role_finished, Kind::role_interrupted, Kind::role_raised>,
             take<&ProtocolState::end_role>)
      .input(is<Kind::undo_registered>, take<&ProtocolState::register_undo>)
      .input(is<Kind::resource_kept>, take<&ProtocolState::keep_resource>)
      .output(is<Kind::resource_released>, take<&ProtocolState::release_resource>)
      .output(is<Kind::role_started>, take<&ProtocolState::start_role>)
      .input(is<Kind::asked, Kind::answered>, take<&ProtocolState::note_question>)
      .output(is<Kind::role_paused>, take<&ProtocolState::pause_role>)
      .output(is<Kind::role_resumed>, take<&ProtocolState::resume_role>)
      .output(is<Kind::decided>, take<note_decision>)
      .output(is<Kind::deferred>, take<&ProtocolState::defer>)
      .output(is<Kind::left>, take<&ProtocolState::leave>)
      .output(is<Kind::run_started>, take<&ProtocolState::start_run>)
      .output(is<Kind::stage_started>, take<start_stage>)
      .output(is<Kind::asserted>, take<meet_assertion>)
      .output(is<Kind::run_ended>, take<&ProtocolState::end_run>)
      .output(is<Kind::withdrawn>, take<&ProtocolState::withdraw>)
      .output(is<Kind::raised>, take<raise_outside_roles>)
      .output(is<Kind::abandoned>, take<abandon>)
      .output(is<Kind::resolved>, take<resolve_stage>)
      .output(is<Kind::compensated>, take<compensate>)
      .output(is<Kind::rolled_back>, take<roll_back>)
      .guarantee("one run happens at a time for each key",
                 [](const ProtocolState& state) { return state.last_queues.runs <= 1; });
  add_obligations(protocol);
  return protocol;
}

}  // namespace
}  // namespace troupe::detail::monitoring

namespace troupe::testing {

ProtocolMonitor::ProtocolMonitor(bool partial) : monitor_{"the application"} {
  monitor_.uses(detail::monitoring::describe_protocol(partial), "Troupe");
}

void ProtocolMonitor::on_event(const Event& event) noexcept {
  const std::lock_guard guard{mutex_};
  monitor_.observe(event);
}

void ProtocolMonitor::finish() {
  const std::lock_guard guard{mutex_};
  monitor_.finish();
}

std::optional<Breach> ProtocolMonitor::breach() const {
  const std::lock_guard guard{mutex_};
  return monitor_.breach();
}

}  // namespace troupe::testing
