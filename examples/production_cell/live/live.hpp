#pragma once

#include "address.hpp"
#include "plant/builtin_plant.hpp"
#include "production.hpp"

namespace cell {

// Like `produce`, but at a pace that can be watched, and under the control of a web page. After a
// safe stop it waits for a repair, and starts again. Throws std::runtime_error if it cannot listen.
[[nodiscard]] Report produce_live(BuiltinPlant& plant, Ledger& ledger, Order order,
                                  const Address& address);

}  // namespace cell
