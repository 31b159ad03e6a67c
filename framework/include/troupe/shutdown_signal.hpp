#pragma once

namespace troupe {

// While it lives, the first SIGINT or SIGTERM is only noted, so that the program can stop its runs
// in good order. A second ends the program at once. It starts no thread.
class ShutdownSignal {
 public:
  // Throws UsageError if there is one already.
  ShutdownSignal();
  // Puts back the handlers that it found.
  ~ShutdownSignal();
  ShutdownSignal(const ShutdownSignal&) = delete;
  ShutdownSignal& operator=(const ShutdownSignal&) = delete;

  // The number of the signal that has come, or 0.
  [[nodiscard]] int caught() const noexcept;
  // Checkpoint. Returns it within 20 ms of its coming.
  int wait() const;  // NOLINT(modernize-use-nodiscard): a caller need not care which.
};

}  // namespace troupe
