#pragma once

#include "support/diary.hpp"

namespace support {

inline Interaction meeting(const std::string& name) {
  return troupe::define(name).role(giver, idle).role(taker, idle).build();
}

inline Interaction solo_when(const std::string& name, const std::function<bool()>& test,
                             const Body& body = idle) {
  return troupe::define(name)
      .guard([test](const Cast&) { return test(); })
      .role(giver, body)
      .build();
}

}  // namespace support
