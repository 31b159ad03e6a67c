#pragma once

#include <compare>
#include <cstdint>
#include <memory>
#include <optional>

#include "troupe/detail/private_access.hpp"

namespace troupe {

namespace detail {
class TransactionStatus;
}

// Names one transaction, and may outlive it. Thread-safe, and no call is a checkpoint.
//
// A run is two transactions: an outer one that lasts throughout, and a child in which the roles
// work. `rollback_first` aborts that child and opens another.
class TransactionId {
 public:
  // The caller's innermost transaction, if it has one.
  [[nodiscard]] static std::optional<TransactionId> current();

  // Nothing for a top-level transaction.
  [[nodiscard]] std::optional<TransactionId> parent() const;
  // Whether this is `other` or one of its ancestors.
  [[nodiscard]] bool encloses(const TransactionId& other) const noexcept;

  // It and all its ancestors have committed, so its effects are final.
  [[nodiscard]] bool committed() const noexcept;
  // It or one of its ancestors has aborted.
  [[nodiscard]] bool aborted() const noexcept;

  // Whether it is already certain that, if both take effect, this one comes first: it has committed
  // up to their common ancestor, and did so before `other`. A transaction that has committed up to
  // an ancestor comes before that ancestor's own end.
  [[nodiscard]] bool serialized_before(const TransactionId& other) const noexcept;

  // For use as a key. The order is not that of serialisation.
  [[nodiscard]] bool operator==(const TransactionId& other) const noexcept = default;
  [[nodiscard]] std::strong_ordering operator<=>(const TransactionId& other) const noexcept;

 private:
  friend struct detail::PrivateAccess;
  explicit TransactionId(std::shared_ptr<detail::TransactionStatus> data) noexcept
      : data_{std::move(data)} {}

  std::shared_ptr<detail::TransactionStatus> data_;
};

}  // namespace troupe
