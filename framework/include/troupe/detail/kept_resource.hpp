#pragma once

#include <cstddef>
#include <utility>

#include "troupe/detail/list.hpp"
#include "troupe/detail/pooled.hpp"

namespace troupe::detail {

// What a role has handed to its run, in its player's list.
struct KeptResource : Erased, ListLink<> {
  std::size_t depth = 0;   // Of the run that has it.
  std::size_t number = 0;  // Its place in the list, from 1.
};

template <class T>
struct KeptResourceOf final : KeptResource {
  explicit KeptResourceOf(T&& resource) : value(std::move(resource)) {}
  T value;
};

}  // namespace troupe::detail
