#pragma once

#include <memory>

#include "command/commands.hpp"
#include "plant/builtin_plant.hpp"

namespace cell {

// These throw on bad options.

[[nodiscard]] Imperfections imperfections_of(const Options& options);
[[nodiscard]] std::unique_ptr<BuiltinPlant> make_builtin_plant(const Options& options);

struct ChosenPlant {
  std::unique_ptr<BuiltinPlant> model;  // Null for an outside plant.
  std::unique_ptr<Plant> other;         // Null if the model is driven in lockstep.

  [[nodiscard]] Plant& driven() const { return other ? *other : *model; }
};
// Sets `presses` to what an outside plant has, and has a free-running built-in one simulated.
[[nodiscard]] ChosenPlant choose_plant(Options& options);

}  // namespace cell
