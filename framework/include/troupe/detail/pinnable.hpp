#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "troupe/detail/spin_lock.hpp"

namespace troupe::detail {

struct Binding;

// The part of a recoverable object that does not depend on the type of its state.
class Pinnable {
 public:
  explicit Pinnable(std::string its_name) noexcept : name{std::move(its_name)} {}

  void pin();
  void unpin();
  // Throws UsageError unless the caller has it pinned.
  void use(bool to_change);
  [[nodiscard]] bool pinned() const noexcept;

  const std::string name;
  std::shared_ptr<const Binding> binding;  // Null unless it is in a store.

 private:
  void require_pinned(const char* action) const;
  void let_go() noexcept;

  mutable SpinLock mutex_;
  std::shared_ptr<PlayerState> pinner_;
  // The pinner's own.
  std::uint64_t pins_ = 0;
  bool unsaved_ = false;
};

}  // namespace troupe::detail
