#pragma once

#include <memory>

#include "command/commands.hpp"
#include "plant/builtin_plant.hpp"

namespace cell {

// Both throw on bad options. The second sets `presses` to what an outside plant has.
[[nodiscard]] std::unique_ptr<BuiltinPlant> make_builtin_plant(const Options& options);
[[nodiscard]] std::unique_ptr<Plant> make_plant(Options& options);

}  // namespace cell
