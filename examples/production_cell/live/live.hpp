#pragma once

#include "address.hpp"
#include "plant/builtin_plant.hpp"
#include "production.hpp"

namespace cell {

struct LiveOptions {
  Address address;
  double speed;  // At first, in steps a second.
};

// Like `produce`, but at a pace that can be watched, and under the control of a web page. The
// `plant` is the `model`, or runs it. After a safe stop it waits for a repair, and starts again.
// Throws std::runtime_error if it cannot listen.
[[nodiscard]] Report produce_live(Plant& plant, BuiltinPlant& model, Ledger& ledger, Order order,
                                  const LiveOptions& options);

}  // namespace cell
