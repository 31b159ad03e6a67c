// Two arms grip one load and raise it in step, on a simulated clock. Whatever ends the lift early,
// and in whatever order the arms run, both come to rest and recover together.
#include <chrono>
#include <iostream>
#include <stdexcept>
#include <string>
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>

namespace {

using namespace std::chrono_literals;

struct ArmFault : std::runtime_error {
  ArmFault() : runtime_error{"the arm cannot carry the load"} {}
};
struct Slip : ArmFault {};
struct Overload : ArmFault {};

constexpr int top = 3;

struct Arm {
  std::exception_ptr fault;  // Strikes at the end of the second step.
  std::chrono::milliseconds cruise;
  int height = 0;
  bool moving = false;
  troupe::Atomic<bool> holding{false};

  void brake() {
    const troupe::Shield decelerating;
    troupe::sleep_for(50ms);
    moving = false;
  }
  void step_up() {
    moving = true;
    troupe::sleep_for(cruise);
    brake();
    if (fault && height == 1) std::rethrow_exception(fault);
    ++height;
  }
};

const troupe::Role<Arm> left{"left"};
const troupe::Role<Arm> right{"right"};

troupe::Interaction define_grip() {
  const auto close = [](troupe::Act&, Arm& arm) { arm.holding.set(true); };
  return troupe::define("grip").role(left, close).role(right, close).build();
}

auto lift_as(const troupe::Role<Arm>& role, const troupe::Interaction& grip,
             const troupe::Channel<int>& mine, const troupe::Channel<int>& partners) {
  return [=](troupe::Act& act, Arm& arm) {
    grip.play(role, arm);
    act.on_undo([&arm] { arm.height = 0; });
    while (arm.height < top) {
      act.send(mine, arm.height);
      if (act.receive(partners) != arm.height) throw std::logic_error{"the arms are out of step"};
      arm.step_up();
    }
  };
}

troupe::Handler come_to_rest(const std::string& name) {
  const auto brake = [](troupe::Act&, Arm& arm) { arm.brake(); };
  return troupe::handler(name)
      .role(left, brake)
      .role(right, brake)
      .assertion(
          [](const troupe::Cast& cast) { return !cast[left].moving && !cast[right].moving; });
}

troupe::Interaction define_lift() {
  const troupe::Interaction grip = define_grip();
  const troupe::Channel<int> left_height{"left height"};
  const troupe::Channel<int> right_height{"right height"};
  return troupe::define("lift")
      .exceptions(troupe::ExceptionTree{}
                      .add<ArmFault>("arm_fault")
                      .add<Slip, ArmFault>("slip")
                      .add<Overload, ArmFault>("overload")
                      .add<troupe::Timeout, ArmFault>("timeout"))
      .deadline(1s)
      .role(left, lift_as(left, grip, left_height, right_height))
      .role(right, lift_as(right, grip, right_height, left_height))
      .on<Slip>(come_to_rest("hold"))
      .on<troupe::Stopped>(come_to_rest("pause"))
      .on<ArmFault>(come_to_rest("set down").rollback_first())
      .build();
}

struct Trial {
  std::string name;
  std::exception_ptr left_fault = nullptr;
  std::exception_ptr right_fault = nullptr;
  std::chrono::milliseconds right_cruise = 100ms;
  std::string handler = {};
  int height = 0;
  bool stop = false;
};

void require(const bool condition, const std::string& what) {
  if (!condition) throw std::runtime_error{"expected " + what};
}

void run(const Trial& trial) {
  const troupe::Interaction lift = define_lift();
  const auto work = [&](const troupe::Role<Arm>& role, Arm& arm) {
    const troupe::Outcome outcome = lift.play(role, arm);
    require(trial.handler.empty() ? outcome.normal() : outcome.handler() == trial.handler,
            "another outcome");
    require(!arm.moving && arm.height == trial.height, "rest at the right height");
    require(arm.holding.get() == (trial.height > 0), "a grip just while the load is up");
  };
  Arm left_arm{.fault = trial.left_fault, .cruise = 100ms};
  Arm right_arm{.fault = trial.right_fault, .cruise = trial.right_cruise};
  troupe::Runtime runtime;
  auto left_player = runtime.spawn("left", [&] { work(left, left_arm); });
  auto right_player = runtime.spawn("right", [&] { work(right, right_arm); });
  if (trial.stop) {
    troupe::sleep_for(275ms);  // Halfway through the second deceleration, which must finish.
    require(lift.request_stop(), "a lift to stop");
  }
  left_player.join();
  right_player.join();
}

}  // namespace

int main() {
  try {
    const auto slip = std::make_exception_ptr(Slip{});
    const auto overload = std::make_exception_ptr(Overload{});
    const Trial trials[] = {
        {.name = "no fault", .height = top},
        {.name = "slip", .left_fault = slip, .right_fault = slip, .handler = "hold", .height = 1},
        {.name = "slip and overload",
         .left_fault = slip,
         .right_fault = overload,
         .handler = "set down"},
        {.name = "too slow", .right_cruise = 5s, .handler = "set down"},
        {.name = "stop button", .handler = "pause", .height = 2, .stop = true},
    };
    for (const Trial& trial : trials) {
      const auto explored = troupe::testing::explore([&] { run(trial); }, {.schedules = 10});
      if (!explored) throw std::runtime_error{trial.name + ": " + explored.summary};
      std::cout << trial.name << ": at rest at height " << trial.height << " in all "
                << explored.schedules << " schedules\n";
    }
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
