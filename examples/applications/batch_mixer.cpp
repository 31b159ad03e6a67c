// Two valves dose water and syrup into one tank. A batch with one stuck valve is drained and tried
// again. Both sticking at once means that their air supply is lost, so the batch is put off.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <iostream>
#include <stdexcept>
#include <string>
#include <troupe/troupe.hpp>

namespace {

using namespace std::chrono_literals;

struct ValveStuck : std::runtime_error {
  ValveStuck() : runtime_error{"the valve will not open"} {}
};
struct WaterStuck : ValveStuck {};
struct SyrupStuck : ValveStuck {};
struct AirLost : std::runtime_error {
  using runtime_error::runtime_error;
};

struct Valve {
  const int dose;
  troupe::Counter stock;
  int sticks = 0;  // How many more times it will refuse to open.
  int knocks = 0;
  bool isolated = false;
};

struct Plant {
  Valve water{.dose = 30, .stock = troupe::Counter{100, "water"}};
  Valve syrup{.dose = 10, .stock = troupe::Counter{25, "syrup"}};
  std::atomic<int> tank_litres{0};
};

const troupe::Role<Valve> water{"water"};
const troupe::Role<Valve> syrup{"syrup"};

template <typename Stuck>
auto dose_into(std::atomic<int>& tank_litres) {
  return [&tank_litres](troupe::Act& act, Valve& valve) {
    act.on_undo([&tank_litres] { tank_litres = 0; });
    if (valve.sticks > 0) {
      --valve.sticks;
      throw Stuck{};
    }
    tank_litres += valve.dose;
    valve.stock.subtract(valve.dose);
  };
}

troupe::Interaction define_batch(std::atomic<int>& tank_litres) {
  const auto stocked = [](const Valve& valve) { return valve.stock.value() >= valve.dose; };
  const auto knock = [](troupe::Act&, Valve& valve) { ++valve.knocks; };
  const auto isolate = [](troupe::Act&, Valve& valve) { valve.isolated = true; };
  return troupe::define("batch")
      .exceptions(troupe::ExceptionTree{}
                      .add<ValveStuck>("valve_stuck")
                      .add<WaterStuck, ValveStuck>("water_stuck")
                      .add<SyrupStuck, ValveStuck>("syrup_stuck")
                      .add<AirLost>("air_lost")
                      .combine<AirLost, WaterStuck, SyrupStuck>())
      .guard(water, stocked)
      .guard(syrup, stocked)
      .role(water, dose_into<WaterStuck>(tank_litres))
      .role(syrup, dose_into<SyrupStuck>(tank_litres))
      .assertion([&tank_litres](const troupe::Cast& cast) {
        return tank_litres == cast[water].dose + cast[syrup].dose;
      })
      .on<ValveStuck>(troupe::handler("knock")
                          .rollback_first()
                          .retry({.times = 2, .backoff = 1ms})
                          .role(water, knock)
                          .role(syrup, knock))
      .on<AirLost>(troupe::handler("isolate")
                       .rollback_first()
                       .role(water, isolate)
                       .role(syrup, isolate)
                       .assertion([&tank_litres](const troupe::Cast&) { return tank_litres == 0; }))
      .build();
}

std::string take_part(const troupe::Interaction& batch, const troupe::Role<Valve>& role,
                      Valve& valve) {
  try {
    const troupe::Outcome outcome = batch.play(role, valve);
    return outcome.normal() ? "normal" : "recovered by " + std::string{outcome.handler()};
  } catch (const troupe::Aborted& aborted) {
    return aborted.is<ValveStuck>() ? "aborted" : "aborted for another reason";
  }
}

struct Trial {
  std::string name;
  int water_sticks = 0;
  int syrup_sticks = 0;
  std::string outcome;
  int knocks = 0;
  bool mixed = false;
  bool isolated = false;
};

bool passes(const Trial& trial) {
  Plant plant;
  plant.water.sticks = trial.water_sticks;
  plant.syrup.sticks = trial.syrup_sticks;
  const troupe::Interaction batch = define_batch(plant.tank_litres);

  std::string syrup_outcome;
  troupe::Runtime runtime{{.threads = 1}};
  auto player =
      runtime.spawn("syrup", [&] { syrup_outcome = take_part(batch, syrup, plant.syrup); });
  const std::string outcome = take_part(batch, water, plant.water);
  player.join();

  std::cout << trial.name << ": " << outcome << ", " << plant.tank_litres << " l in the tank\n";
  const auto left_right = [&](const Valve& valve, int stock_before) {
    return valve.stock.value() == stock_before - (trial.mixed ? valve.dose : 0) &&
           valve.knocks == trial.knocks && valve.isolated == trial.isolated;
  };
  return outcome == trial.outcome && syrup_outcome == outcome &&
         plant.tank_litres == (trial.mixed ? 40 : 0) && left_right(plant.water, 100) &&
         left_right(plant.syrup, 25);
}

}  // namespace

int main() {
  try {
    const Trial trials[] = {
        {.name = "no fault", .outcome = "normal", .mixed = true},
        {.name = "syrup sticks twice",
         .syrup_sticks = 2,
         .outcome = "recovered by knock",
         .knocks = 2,
         .mixed = true},
        {.name = "water stays stuck", .water_sticks = 9, .outcome = "aborted", .knocks = 2},
        {.name = "both stick",
         .water_sticks = 1,
         .syrup_sticks = 1,
         .outcome = "recovered by isolate",
         .isolated = true},
    };
    return std::ranges::all_of(trials, passes) ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
