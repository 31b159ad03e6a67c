#pragma once

namespace troupe::detail {

// Tells whoever polls a runtime that it has something to do. Any thread may call it, under a lock.
class PollNotifier {
 public:
  PollNotifier(const PollNotifier&) = delete;
  PollNotifier& operator=(const PollNotifier&) = delete;

  virtual void notify() noexcept = 0;

 protected:
  PollNotifier() = default;
  ~PollNotifier() = default;
};

}  // namespace troupe::detail
