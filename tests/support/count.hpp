#pragma once

#include <cstdlib>
#include <string>

namespace support {

// How often to repeat a random test: the value of the environment variable, for a longer run.
[[nodiscard]] inline int count_from(const char* variable, int usual) {
  const char* const wanted = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe)
  return wanted != nullptr ? std::stoi(wanted) : usual;
}

}  // namespace support
