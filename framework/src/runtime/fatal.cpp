#include "runtime/fatal.hpp"

#include <cstdio>
#include <cstdlib>

namespace troupe::detail {

void abort_because(const char* why) noexcept {
  std::fprintf(stderr, "troupe: %s\n", why);
  std::abort();
}

}  // namespace troupe::detail
