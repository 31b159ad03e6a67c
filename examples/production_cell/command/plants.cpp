#include "command/plants.hpp"

#include <unistd.h>

#include <iostream>
#include <nlohmann/json.hpp>

#include "command/summary.hpp"
#include "plant/modbus_plant.hpp"
#include "plant/modbus_server.hpp"
#include "plant/stdio_plant.hpp"
#include "text/wording.hpp"

namespace cell {
namespace {

std::chrono::milliseconds from_seconds(double seconds) {
  return std::chrono::round<std::chrono::milliseconds>(std::chrono::duration<double>{seconds});
}

}  // namespace

Imperfections imperfections_of(const Options& options) {
  Imperfections imperfections = options.imperfections;
  imperfections.seed = options.seed;
  const bool needs_clock =
      imperfections.bounce > 0 || imperfections.delay > 0 || options.time_scale != 1;
  if (needs_clock && !options.free_running)
    throw std::invalid_argument{"--bounce, --delay and --time-scale need --free-running"};
  return imperfections;
}

std::unique_ptr<BuiltinPlant> make_builtin_plant(const Options& options) {
  auto plant = std::make_unique<BuiltinPlant>(options.order.presses, imperfections_of(options));
  for (const std::string& fault : options.faults)
    plant->faults.add(parse_fault(fault, plant->presses));
  plant->faults.randomise(options.fault_rate, options.seed, plant->presses);
  return plant;
}

ChosenPlant choose_plant(Options& options) {
  if (options.time_scale != 1 && !options.serve) {
    throw std::invalid_argument{
        "--time-scale is for a plant in real time: use it with --serve, or give it to "
        "`production-cell plant`"};
  }
  if (options.plant == "builtin") {
    ChosenPlant chosen{make_builtin_plant(options), nullptr};
    if (!options.free_running) return chosen;
    chosen.other = std::make_unique<ClockedPlant>(*chosen.model);
    options.order.schedule = options.order.schedule.value_or(0);
    return chosen;
  }
  constexpr std::string_view scheme = "modbus://";
  if (options.plant != "stdio" && !options.plant.starts_with(scheme)) {
    throw std::invalid_argument{"--plant: expected builtin, stdio or modbus://HOST:PORT, but got " +
                                troupe::text::in_quotes(options.plant)};
  }
  if (!options.faults.empty() || options.fault_rate > 0 || options.serve ||
      (options.order.presses > 1 && options.plant == "stdio")) {
    throw std::invalid_argument{
        "--fault, --fault-rate, --presses and --serve are for the built-in plant; over Modbus, "
        "give the first three to `production-cell plant`"};
  }
  const Imperfections imperfections = imperfections_of(options);
  if (options.free_running || imperfections.wear > 0 || imperfections.noise > 0) {
    throw std::invalid_argument{
        "--free-running, --wear and --noise are for the built-in plant; over Modbus, give them to "
        "`production-cell plant`"};
  }
  const std::chrono::milliseconds timeout = from_seconds(options.reply_timeout);
  if (options.plant == "stdio")
    return {nullptr, std::make_unique<StdioPlant>(STDIN_FILENO, STDOUT_FILENO, timeout)};
  auto link =
      std::make_unique<ModbusLink>(Address::parse(options.plant.substr(scheme.size())), timeout);
  if (link->is_free_running() && options.order.schedule)
    throw std::invalid_argument{"--schedule stops the clock, but " + link->where +
                                " runs in real time"};
  // On a worker of its own, the scan would keep a motor running for a player that is held up.
  if (link->is_free_running() && options.order.threads > 1)
    throw std::invalid_argument{"--threads must be 1, since " + link->where + " does not wait"};
  options.order.presses = link->presses();
  return {nullptr, plant_behind(std::move(link))};
}

int serve_plant(const Options& options) {
  const std::unique_ptr<BuiltinPlant> plant = make_builtin_plant(options);
  const Address address = Address::parse(options.listen);
  std::optional<std::chrono::milliseconds> silence;
  if (options.silence) silence = from_seconds(*options.silence);
  std::optional<ClockedPlant> clocked;
  ModbusServer server =
      options.free_running
          ? ModbusServer{clocked.emplace(*plant, options.time_scale, silence), address}
          : ModbusServer{*plant, address, silence.value_or(std::chrono::seconds{1})};
  std::cout << (options.json ? nlohmann::json{{"version", 1},
                                              {"plant", "modbus://" + server.address().text()}}
                                   .dump()
                             : "The plant is at modbus://" + server.address().text())
            << '\n'
            << std::flush;
  while (caught_signal == 0) server.poll();
  Report report;
  report.forged = plant->forged();
  report.steps = plant->faults.step();
  report.violations = server.violations();
  report.blanks_in_loop = plant->blanks_in_loop();
  (options.json ? print_json : print_summary)(std::cout, report);
  return report.violations.empty() ? 0 : 1;
}

int list_faults(const Options& options) {
  nlohmann::ordered_json json{{"version", 1}, {"faults", nlohmann::json::array()}};
  std::vector<std::vector<std::string>> rows;
  for (const Part part : parts_of_cell(options.order.presses)) {
    json["faults"].push_back({{"name", to_string(part)}, {"effect", effect_of(part)}});
    rows.push_back({std::string{to_string(part)}, std::string{effect_of(part)}});
  }
  std::cout << (options.json ? json.dump() + "\n" : troupe::text::table(rows));
  return 0;
}

}  // namespace cell
