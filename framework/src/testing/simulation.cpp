#include "testing/simulation.hpp"

#include <algorithm>
#include <future>
#include <utility>

#include "runtime/sanitizers.hpp"
#include "runtime/text.hpp"
#include "runtime/waiter.hpp"
#include "testing/samplers.hpp"
#include "troupe/runtime.hpp"
#include "troupe/testing/protocol_monitor.hpp"
#include "troupe/testing/simulate.hpp"

namespace troupe::detail {
namespace {

// A player that keeps others waiting for this many steps is taken to be spinning, and to yield.
constexpr std::uint32_t longest_turn = 1000;

}  // namespace

// Checks the protocol, and makes events part of the fingerprint and the coverage.
class Simulation::Inspector final : public Observer {
 public:
  explicit Inspector(Simulation& simulation) : simulation_{simulation} {}

  void on_event(const Event& event) noexcept override {
    simulation_.absorb(static_cast<std::uint64_t>(event.kind) + event.stage);
    for (const char letter : event.exception)
      simulation_.absorb(static_cast<unsigned char>(letter));
    monitor.on_event(event);
    if (simulation_.explores && !simulation_.state_.execution.hung)
      simulation_.coverage_.note(event);
  }

  testing::ProtocolMonitor monitor;

 private:
  Simulation& simulation_;
};

Simulation::Simulation(const SimulationRules& rules)
    : rules_{rules}, worker_{2 * RuntimeOptions{}.stack_size, activity_, this} {
  explores = rules.exploration != nullptr;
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
  log_.clear();
  state_ = {.chooser = &chooser, .is_logged = chooser.begin(log_)};
  if (const testing::ExploreOptions* const options = rules_.exploration) {
    injector_.emplace(*options, injections, state_.execution);
    if (options->trip_for || options->hold_for) operator_.emplace(*options, *injector_);
  }
  observer_registry.reset();
  const auto inspector = rules_.check_protocol ? std::make_shared<Inspector>(*this) : nullptr;
  if (inspector) observer_registry.add(inspector);

  start_players(program);
  Tracker::current = state_.is_logged ? &log_ : nullptr;
  worker_.run();
  Tracker::current = nullptr;
  state_.stepper.reset();
  operator_.reset();
  observer_registry.reset();
  coordinator.reset();
  coverage_.end_execution();
  chooser.end();

  judge(inspector.get());
  return std::move(state_.execution);
}

void Simulation::start_players(const std::function<void()>& program) {
  auto main = make_task([this, &program] {
    try {
      program();
    } catch (...) {
      if (!state_.execution.hung) state_.execution.error = std::current_exception();
    }
    if (operator_) operator_->dismiss();
  });
  worker_.schedule(*worker_.prepare("main", std::move(main)).release());
  if (!operator_) return;
  std::unique_ptr<Fiber> fiber =
      worker_.prepare("switch operator", make_task([&hand = *operator_] { hand.work(); }));
  fiber->player->is_internal = true;
  state_.operator_id = fiber->player->id;
  worker_.schedule(*fiber.release());
}

void Simulation::judge(Inspector* inspector) {
  Execution& execution = state_.execution;
  if (inspector != nullptr && !execution.hung) inspector->monitor.finish();
  if (const auto breach = inspector != nullptr ? inspector->monitor.breach() : std::nullopt) {
    execution.error = std::make_exception_ptr(Error{breach->message()});
    execution.hung = false;
  } else if (!execution.error && !state_.unjoined.empty()) {
    execution.error = std::make_exception_ptr(Error{state_.unjoined});
  }
  execution.token.check = static_cast<std::uint16_t>(execution.fingerprint >> 48U);
}

Choice Simulation::frame_choice(std::span<PlayerState* const> ready) noexcept {
  Choice choice{.ready = {}, .players = ready, .last = state_.last, .steps_taken = {}};
  ready_.clear();
  for (PlayerState* player : ready) {
    if (player->id == state_.last) {
      choice.preemptive = true;
      choice.usual = ready_.size();
      choice.yielded = std::exchange(player->yielding, false) || state_.turn_length >= longest_turn;
    }
    ready_.push_back(static_cast<PlayerId>(player->id));
    if (state_.steps_by_player.size() <= player->id) state_.steps_by_player.resize(player->id + 1);
    absorb(player->id);
  }
  if (choice.yielded) choice.usual = 0;  // Whoever has been ready for longest.
  choice.ready = ready_;
  choice.clock_moved = std::exchange(state_.clock_moved, false);
  choice.fingerprint = state_.execution.fingerprint;
  choice.steps_taken = state_.steps_by_player;
  return choice;
}

std::size_t Simulation::choose(std::span<PlayerState* const> ready) noexcept {
  if (++state_.steps > rules_.max_steps) {
    state_.execution.cut_short = true;
    give_up("the program was still running after " + std::to_string(rules_.max_steps) + " steps");
  }
  if (state_.execution.hung) return 0;
  if (operator_) {
    const auto hand = std::ranges::find(ready, state_.operator_id, &PlayerState::id);
    if (hand != ready.end()) return static_cast<std::size_t>(hand - ready.begin());
  }
  const Choice choice = frame_choice(ready);
  const std::size_t index = state_.chooser->choose(choice);
  begin_step(choice, index);
  return index;
}

void Simulation::begin_step(const Choice& choice, std::size_t index) noexcept {
  Execution& execution = state_.execution;
  const PlayerId next = choice.ready[index];
  if (index != choice.usual && explores) {
    execution.token.deviations.push_back({choice.last, choice.steps_taken[choice.last], next});
    if (choice.preemptive) ++execution.preemptions;
  }
  if (state_.is_logged && log_.is_open()) log_.begin_step(next, choice.clock_moved);
  if (operator_) state_.stepper = choice.players[index]->shared_from_this();
  const bool has_choice = choice.ready.size() > 1;
  execution.had_choice |= has_choice;
  state_.turn_length = next == state_.last && has_choice ? state_.turn_length + 1 : 0;
  state_.last = next;
  ++state_.steps_by_player[next];
  absorb(next);
}

void Simulation::end_step() noexcept { tell_operator_of_step(); }

bool Simulation::tell_operator_of_step() noexcept {
  if (!operator_ || !state_.stepper) return false;
  const std::shared_ptr<const PlayerState> player = std::exchange(state_.stepper, nullptr);
  return operator_->pass(state_.last, [&] {
    return "at " + to_text(state_.now.time_since_epoch()) + ", after step " +
           std::to_string(state_.steps_by_player[state_.last]) + " of player " +
           quoted(player->name);
  });
}

void Simulation::idle(TimePoint next_timer) noexcept {
  if (tell_operator_of_step()) return;
  if (next_timer == never) return give_up("deadlock: every player is waiting");
  const TimePoint half_way = state_.now + ((next_timer - state_.now) / 2);
  const auto describe_moment = [&] {
    return "at " + to_text(half_way.time_since_epoch()) + ", while every player was waiting";
  };
  move_clock(operator_ && operator_->pass(0, describe_moment) ? half_way : next_timer);
}

void Simulation::move_clock(TimePoint time) noexcept {
  state_.now = time;
  state_.clock_moved = true;
  absorb(static_cast<std::uint64_t>(time.time_since_epoch().count()));
}

void Simulation::at_checkpoint(PlayerState& player) {
  if (injector_) injector_->at_checkpoint(player);
}

void Simulation::meet_switch(const std::shared_ptr<SimulatedSwitch>& met) {
  if (operator_) operator_->meet(met);
}

std::optional<Mishap> Simulation::at_cluster_write(const PlayerState& player) {
  return injector_ ? injector_->at_cluster_write(player) : std::nullopt;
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
  if (operator_) operator_->dismiss();
  std::string report = why;
  Wakeups wakeups;
  for (const Fiber& fiber : worker_.fibers()) {
    PlayerState& player = *fiber.player;
    if (player.id == state_.operator_id) continue;
    report += "\n  " + player.describe();
    report += player.waiting_in != nullptr ? " waits for " + player.waiting_in->describe()
                                           : " is running";
    player.send(signal::lost, wakeups);
  }
  state_.execution.error = std::make_exception_ptr(testing::Hang{report});
}

void Simulation::absorb(std::uint64_t value) noexcept {
  state_.execution.fingerprint = hash_with(state_.execution.fingerprint, value);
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
