#pragma once

namespace troupe::detail {

// A transaction that the application ends by a call, so that it may be left open by mistake.
class OpenTransaction {
 public:
  OpenTransaction(const OpenTransaction&) = delete;
  OpenTransaction& operator=(const OpenTransaction&) = delete;

  // Does nothing if it has ended.
  virtual void abort() noexcept = 0;

 protected:
  OpenTransaction() = default;
  ~OpenTransaction() = default;
};

}  // namespace troupe::detail
