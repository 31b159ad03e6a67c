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

std::unique_ptr<BuiltinPlant> make_builtin_plant(const Options& options) {
  auto plant = std::make_unique<BuiltinPlant>(options.order.presses);
  for (const std::string& fault : options.faults)
    plant->faults.add(parse_fault(fault, plant->presses));
  plant->faults.randomise(options.fault_rate, options.seed, plant->presses);
  return plant;
}

std::unique_ptr<Plant> make_plant(Options& options) {
  if (options.plant == "builtin") return make_builtin_plant(options);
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
  if (options.plant == "stdio")
    return std::make_unique<StdioPlant>(STDIN_FILENO, STDOUT_FILENO,
                                        from_seconds(options.reply_timeout));
  auto plant = std::make_unique<ModbusPlant>(Address::parse(options.plant.substr(scheme.size())),
                                             from_seconds(options.reply_timeout));
  options.order.presses = plant->presses() == 2 ? 2 : 1;
  return plant;
}

int serve_plant(const Options& options) {
  const std::unique_ptr<BuiltinPlant> plant = make_builtin_plant(options);
  ModbusServer server{*plant, Address::parse(options.listen), from_seconds(options.silence)};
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
