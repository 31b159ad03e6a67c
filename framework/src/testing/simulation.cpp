#include "testing/simulation.hpp"

#include <algorithm>
#include <future>
#include <utility>

#include "runtime/sanitizers.hpp"
#include "runtime/waiter.hpp"
#include "testing/choosers.hpp"
#include "troupe/runtime.hpp"
#include "troupe/testing/protocol_monitor.hpp"
#include "troupe/testing/simulate.hpp"

namespace troupe::detail {
namespace {

// A player that keeps others waiting for this many steps is taken to be spinning, and to yield.
constexpr std::uint32_t longest_turn = 1000;

std::uint32_t& counter_of(std::vector<std::uint32_t>& counters, std::uint64_t player) {
  if (counters.size() <= player) counters.resize(player + 1);
  return counters[player];
}

}  // namespace

// Checks the protocol, and makes events part of the fingerprint.
class Simulation::Inspector final : public Observer {
 public:
  explicit Inspector(Simulation& simulation) : simulation_{simulation} {}

  void on_event(const Event& event) noexcept override {
    simulation_.absorb(static_cast<std::uint64_t>(event.kind) + event.stage);
    for (const char letter : event.exception)
      simulation_.absorb(static_cast<unsigned char>(letter));
    monitor.on_event(event);
  }

  testing::ProtocolMonitor monitor;

 private:
  Simulation& simulation_;
};

Simulation::Simulation(const SimulationRules& rules)
    : rules_{rules}, worker_{2 * RuntimeOptions{}.stack_size, activity_, this} {
  explores = rules.explores;
}

void Simulation::open(const SimulationRules& rules, const std::function<void(Simulation&)>& use) {
  auto simulation = std::make_unique<Simulation>(rules);
  std::packaged_task<void()> task{[&] {
    simulation->worker_.attach();
    simulation->worker_.finish();
    use(*simulation);
  }};
  std::future<void> result = task.get_future();
  std::thread{std::move(task)}.join();
  if (simulation->ever_abandoned_)
    sanitizer::keep(std::as_bytes(std::span{simulation.release(), 1}));
  result.get();
}

Execution Simulation::execute(const std::function<void()>& program, Chooser& chooser,
                              std::span<const Injection> injections) {
  state_ = {.chooser = &chooser, .injections = injections};
  observer_registry.reset();
  const auto inspector = rules_.check_protocol ? std::make_shared<Inspector>(*this) : nullptr;
  if (inspector) observer_registry.add(inspector);

  Execution& execution = state_.execution;
  auto main = make_task([&] {
    try {
      program();
    } catch (...) {
      if (!execution.hung) execution.error = std::current_exception();
    }
  });
  worker_.schedule(*worker_.prepare("main", std::move(main)).release());
  Tracker::current = chooser.tracker();
  worker_.run();
  Tracker::current = nullptr;
  observer_registry.reset();
  coordinator.reset();

  if (inspector && !execution.hung) inspector->monitor.finish();
  if (const auto breach = inspector ? inspector->monitor.breach() : std::nullopt) {
    execution.error = std::make_exception_ptr(Error{breach->message()});
    execution.hung = false;
  } else if (!execution.error && !state_.unjoined.empty()) {
    execution.error = std::make_exception_ptr(Error{state_.unjoined});
  }
  execution.token.check = static_cast<std::uint16_t>(execution.fingerprint >> 48U);
  return std::move(execution);
}

Choice Simulation::frame_choice(std::span<PlayerState* const> ready) noexcept {
  Choice choice{.ready = {},
                .last = state_.last,
                .last_step = counter_of(state_.steps_by_player, state_.last)};
  ready_.clear();
  for (PlayerState* player : ready) {
    if (player->id == state_.last) {
      choice.preemptive = true;
      choice.usual = ready_.size();
      choice.yielded = std::exchange(player->yielding, false) || state_.turn_length >= longest_turn;
    }
    ready_.push_back(static_cast<PlayerId>(player->id));
    absorb(player->id);
  }
  if (choice.yielded) choice.usual = 0;  // Whoever has been ready for longest.
  choice.ready = ready_;
  choice.clock_moved = std::exchange(state_.clock_moved, false);
  choice.fingerprint = state_.execution.fingerprint;
  return choice;
}

std::size_t Simulation::choose(std::span<PlayerState* const> ready) noexcept {
  if (++state_.steps > rules_.max_steps) {
    state_.execution.cut_short = true;
    give_up("the program was still running after " + std::to_string(rules_.max_steps) + " steps");
  }
  Execution& execution = state_.execution;
  if (execution.hung) return 0;

  const Choice choice = frame_choice(ready);
  const std::size_t index = state_.chooser->choose(choice);
  const PlayerId next = choice.ready[index];
  if (index != choice.usual && explores) {
    execution.token.deviations.push_back({choice.last, choice.last_step, next});
    if (choice.preemptive) ++execution.preemptions;
  }
  execution.had_choice |= ready.size() > 1;
  state_.turn_length = next == state_.last && ready.size() > 1 ? state_.turn_length + 1 : 0;
  state_.last = next;
  ++counter_of(state_.steps_by_player, next);
  absorb(next);
  return index;
}

void Simulation::idle(TimePoint next_timer) noexcept {
  if (next_timer == never) return give_up("deadlock: every player is waiting");
  state_.now = next_timer;
  state_.clock_moved = true;
  absorb(static_cast<std::uint64_t>(next_timer.time_since_epoch().count()));
}

void Simulation::at_checkpoint(PlayerState& player) {
  const bool exposed = player.enclosure != nullptr ? player.enclosure->in_role()
                                                   : rules_.inject_outside_roles && player.id != 1;
  if (!exposed || player.is_internal || rules_.exceptions.empty() || state_.execution.hung) return;
  const std::uint32_t checkpoint = counter_of(state_.execution.checkpoints, player.id)++;
  for (const Injection& injection : state_.injections) {
    if (injection.player != player.id || injection.checkpoint != checkpoint ||
        injection.is_mishap())
      continue;
    state_.execution.token.injections.push_back(injection);
    std::rethrow_exception(rules_.exceptions[injection.exception]);
  }
}

std::optional<Mishap> Simulation::at_cluster_write(const PlayerState& player) {
  if (!rules_.lose_nodes_and_links || state_.execution.hung) return std::nullopt;
  const std::uint32_t write = counter_of(state_.execution.cluster_writes, player.id)++;
  for (const Injection& injection : state_.injections) {
    if (injection.player != player.id || injection.checkpoint != write || !injection.is_mishap())
      continue;
    state_.execution.token.injections.push_back(injection);
    return Mishap::of_kind(injection.exception - Injection::first_mishap);
  }
  return std::nullopt;
}

bool Simulation::take_error(const std::string& message) noexcept {
  if (explores && state_.unjoined.empty()) state_.unjoined = message;
  return explores;
}

// The first time, interrupts every player so that the program unwinds. If even that does not end
// it, its players are left as they are.
void Simulation::give_up(const std::string& why) noexcept {
  state_.steps = 0;
  Tracker::current = nullptr;
  if (std::exchange(state_.execution.hung, true)) {
    ever_abandoned_ = state_.execution.abandoned = true;
    worker_.abandon();
    return;
  }
  std::string report = why;
  Wakeups wakeups;
  for (const Fiber& fiber : worker_.fibers()) {
    PlayerState& player = *fiber.player;
    report += "\n  " + player.describe();
    report += player.waiting_in != nullptr ? " waits for " + player.waiting_in->describe()
                                           : " is running";
    player.send(signal::lost, wakeups);
  }
  state_.execution.error = std::make_exception_ptr(testing::Hang{report});
}

void Simulation::absorb(std::uint64_t value) noexcept {
  std::uint64_t& fingerprint = state_.execution.fingerprint;
  fingerprint = (fingerprint + value + 1) * 0x9e3779b97f4a7c15U;
  fingerprint ^= fingerprint >> 29U;
}

}  // namespace troupe::detail

void troupe::testing::simulate(const SimulationOptions& options,
                               const std::function<void()>& program) {
  detail::Simulation::open(
      {.max_steps = options.max_steps, .check_protocol = options.check_protocol},
      [&](detail::Simulation& simulation) {
        detail::RandomChooser chooser{detail::seeded_random(options.seed, 0)};
        const detail::Execution execution = simulation.execute(program, chooser);
        if (execution.error) std::rethrow_exception(execution.error);
      });
}
