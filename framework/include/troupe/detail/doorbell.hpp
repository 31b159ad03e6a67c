#pragma once

namespace troupe::detail {

// Tells whoever polls a runtime that it has something to do. Any thread may ring it, under a lock.
class Doorbell {
 public:
  Doorbell(const Doorbell&) = delete;
  Doorbell& operator=(const Doorbell&) = delete;

  virtual void ring() noexcept = 0;

 protected:
  Doorbell() = default;
  ~Doorbell() = default;
};

}  // namespace troupe::detail
