#include "testing/simulation.hpp"

#include <random>
#include <thread>
#include <utility>

#include "runtime/sanitizers.hpp"
#include "runtime/waiter.hpp"
#include "troupe/runtime.hpp"
#include "troupe/testing.hpp"

namespace troupe::detail {

Simulation::Simulation(Chooser chooser, std::uint64_t max_steps)
    : chooser_{std::move(chooser)},
      max_steps_{max_steps},
      worker_{2 * RuntimeOptions{}.stack_size, activity_, this} {}

std::exception_ptr Simulation::run(const std::function<void()>& program, Chooser chooser,
                                   std::uint64_t max_steps) {
  auto simulation = std::make_unique<Simulation>(std::move(chooser), max_steps);
  std::exception_ptr error;
  Worker& worker = simulation->worker_;
  worker.schedule(*worker
                       .prepare("main", make_task([&] {
                                  try {
                                    program();
                                  } catch (...) {
                                    error = std::current_exception();
                                  }
                                }))
                       .release());
  worker.finish();
  std::thread{[&] { worker.run(); }}.join();
  if (!simulation->hang_.empty()) error = std::make_exception_ptr(testing::Hang{simulation->hang_});
  if (simulation->abandoned_) sanitizer::keep(std::as_bytes(std::span{simulation.release(), 1}));
  return error;
}

std::size_t Simulation::choose(std::span<PlayerState* const> ready) noexcept {
  if (++steps_ > max_steps_) {
    give_up("the program was still running after " + std::to_string(max_steps_) + " steps");
  }
  return ready.size() == 1 ? 0 : chooser_(ready);
}

void Simulation::idle(TimePoint next_timer) noexcept {
  if (next_timer != never) {
    now_ = next_timer;
  } else {
    give_up("deadlock: every player is waiting");
  }
}

// The first time, interrupts every player so that the program unwinds. If even that does not end
// it, its players are left as they are.
void Simulation::give_up(const std::string& why) noexcept {
  steps_ = 0;
  if (!hang_.empty()) {
    abandoned_ = true;
    worker_.abandon();
    return;
  }
  hang_ = why;
  Wakeups wakeups;
  for (const Fiber& fiber : worker_.fibers()) {
    PlayerState& player = *fiber.player;
    hang_ += "\n  " + player.describe();
    hang_ += player.waiting_for != nullptr ? std::string{" waits for "} + player.waiting_for
                                           : " is running";
    player.send(signal::lost, wakeups);
  }
}

}  // namespace troupe::detail

void troupe::testing::simulate(const SimulationOptions& options,
                               const std::function<void()>& program) {
  // The engine's output is fixed by the standard, as that of a distribution is not.
  std::mt19937_64 random{options.seed};
  const auto choose = [&](std::span<detail::PlayerState* const> ready) {
    return random() % ready.size();
  };
  if (const auto error = detail::Simulation::run(program, choose, options.max_steps)) {
    std::rethrow_exception(error);
  }
}
