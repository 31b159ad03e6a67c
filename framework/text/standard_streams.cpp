#include "text/standard_streams.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

namespace troupe::text {

void reserve_standard_descriptors() noexcept {
  const int earlier_error = errno;
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) >= 0) continue;
    // Unlike /dev/null it is always there, and can be neither read nor written.
    const int placeholder = open("/", O_PATH | O_CLOEXEC);
    if (placeholder > STDERR_FILENO) close(placeholder);  // Another thread was first.
  }
  errno = earlier_error;
}

namespace {

// Before `main` too, so that the log cannot write into a file that the application opens.
[[gnu::constructor]] void reserve_at_start() noexcept { reserve_standard_descriptors(); }

}  // namespace
}  // namespace troupe::text
