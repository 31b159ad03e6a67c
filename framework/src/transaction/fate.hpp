#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "troupe/detail/shared_object.hpp"

namespace troupe::detail {

// An object with no value, which a transaction keeps write-locked while it lasts. To wait for the
// transaction is to wait for this lock, so deadlock detection needs to know nothing more.
class Presence final : public SharedObject {
 public:
  Presence() noexcept : SharedObject{{}} {}
  [[nodiscard]] std::unique_ptr<Erased> copy_for_undo() const override { return nullptr; }
  void swap_for_undo(Erased& /*saved*/) const noexcept override {}
};

// What a TransactionId refers to: a transaction's place in the tree, and how it ended.
class Fate {
 public:
  // A run's `attempt` has no presence of its own; its parent's stands for both.
  enum class Kind : std::uint8_t { plain, run, attempt };
  Fate(std::shared_ptr<Fate> its_parent, Kind its_kind) noexcept;

  // Returns the timestamp.
  std::uint64_t commit() noexcept;
  void abort() noexcept;

  [[nodiscard]] bool is_open() const noexcept { return end() == open; }
  [[nodiscard]] bool has_aborted() const noexcept { return end() == aborted; }
  // 0 unless it has committed, to its parent if it has one.
  [[nodiscard]] std::uint64_t timestamp() const noexcept;

  [[nodiscard]] const Fate& ancestor_at(std::size_t level) const noexcept;

  const std::shared_ptr<Fate> parent;
  const std::size_t depth;
  const std::uint64_t serial;
  const Kind kind;
  Presence presence;

 private:
  static constexpr std::uint64_t open = 0;
  static constexpr std::uint64_t aborted = ~std::uint64_t{0};
  static constexpr std::uint64_t committing = aborted - 1;

  [[nodiscard]] std::uint64_t end() const noexcept;

  std::atomic<std::uint64_t> end_{open};  // One of those three, or the timestamp.
  Resource resource_;
};

}  // namespace troupe::detail
