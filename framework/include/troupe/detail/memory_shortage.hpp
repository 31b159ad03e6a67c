#pragma once

#include <new>

// For code that must not throw, but has to allocate. In both functions a `step` that throws
// std::bad_alloc must have changed nothing that matters when it is called again.
namespace troupe::detail {

// For a step that can be done without. Returns false if there was no memory for it.
template <class Step>
bool if_memory_allows(const Step& step) noexcept {
  constexpr int attempts = 3;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    try {
      step();
      return true;
    } catch (const std::bad_alloc&) {
      continue;
    }
  }
  return false;
}

// Blocks the thread for a moment, and aborts the program once `failures` amount to ten seconds.
void await_memory(unsigned failures) noexcept;

// For a step that cannot be done without. Returns its result, or throws its other exceptions.
template <class Step>
decltype(auto) until_allocated(const Step& step) {
  for (unsigned failures = 1;; ++failures) {
    try {
      return step();
    } catch (const std::bad_alloc&) {
      await_memory(failures);
    }
  }
}

}  // namespace troupe::detail
