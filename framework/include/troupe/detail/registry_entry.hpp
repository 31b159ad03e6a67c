#pragma once

#include <thread>

#include "troupe/detail/list.hpp"

namespace troupe::detail {

// An object's place in a Registry, whose lock guards it.
struct RegistryEntry : ListLink<> {
  void* item = nullptr;  // Null for the place that a reader has got to.
  std::thread::id added_by;
};

}  // namespace troupe::detail
