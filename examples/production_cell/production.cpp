#include "production.hpp"

#include <limits>
#include <troupe/testing/simulate.hpp>

#include "controller/controller.hpp"

namespace cell {
namespace {

constexpr std::int64_t warm_up_blanks = 10;
constexpr std::int64_t longest_wait_for_blank = 3000;

void run(Plant& plant, const Order& order, Report& report) {
  const auto step = [&](std::span<const Command> commands) {
    Reply reply = plant.step(commands);
    ++report.steps;
    report.violations = std::move(reply.violations);
    return reply.sensors;
  };
  Machine machine{step({})};
  Controller controller{machine, order.threads};
  std::int64_t warm_at = 0;
  std::int64_t last_forged_at = 0;
  while (report.violations.empty()) {
    controller.settle();
    report.blanks_in_loop = controller.blanks_in_loop();
    if (controller.forged() > report.forged) {
      report.forged = controller.forged();
      last_forged_at = report.steps;
      if (report.forged == warm_up_blanks) warm_at = report.steps;
      if (report.forged > warm_up_blanks) {
        report.steps_per_blank = static_cast<double>(report.steps - warm_at) /
                                 static_cast<double>(report.forged - warm_up_blanks);
      }
    }
    if (report.forged >= order.blanks || (order.carry_on && !order.carry_on(report.forged))) return;
    if (report.steps - last_forged_at > longest_wait_for_blank) {
      throw std::runtime_error{"no blank has been forged for " +
                               std::to_string(longest_wait_for_blank) + " steps"};
    }
    machine.publish(step(machine.take_commands()));
  }
}

}  // namespace

Report produce(Plant& plant, const Order& order) {
  Report report;
  try {
    if (order.schedule) {
      troupe::testing::simulate({*order.schedule, std::numeric_limits<std::uint64_t>::max()},
                                [&] { run(plant, order, report); });
    } else {
      run(plant, order, report);
    }
  } catch (const PlantError& error) {
    report.plant_error = error.what();
  } catch (const std::exception& error) {
    report.violations.push_back({0, error.what()});
  }
  plant.shut_down();
  return report;
}

}  // namespace cell
