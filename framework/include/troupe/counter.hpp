#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <string>

#include "troupe/detail/claims.hpp"
#include "troupe/detail/footprint.hpp"
#include "troupe/records.hpp"
#include "troupe/subatomic.hpp"

namespace troupe {

class Store;

// A number that never falls below its minimum. Transactions add and subtract side by side, so long
// as the minimum holds whichever of them commit.
//
// Every call is a checkpoint. It belongs to the caller's transaction, or is one of its own, and may
// wait or throw Deadlock. A negative amount, or a number beyond ±10^18, is a UsageError.
class Counter final : public Subatomic {
 public:
  explicit Counter(std::int64_t initial = 0, std::string name = {}, std::int64_t minimum = 0);
  ~Counter() override;
  Counter(const Counter&) = delete;
  Counter& operator=(const Counter&) = delete;

  // Throws std::overflow_error if the value, with all additions under way, would pass 10^18.
  void add(std::int64_t amount);

  // Waits until there is enough.
  void subtract(std::int64_t amount);

  // Returns false if there is not enough. Waits only while that depends on other transactions.
  [[nodiscard]] bool try_subtract(std::int64_t amount);

  // Waits for every other transaction that has changed it, and keeps new ones out.
  [[nodiscard]] std::int64_t value() const;

  // The value as last committed. It takes no lock and is no part of any transaction, so it waits
  // for no run, and wakes no guard. Not a checkpoint.
  [[nodiscard]] std::int64_t committed() const;

 private:
  friend class Store;

  struct Work {
    std::int64_t change = 0;
    std::int64_t reserved = 0;  // The furthest that it has taken the value down.
    std::int64_t added = 0;
  };

  void on_commit(const TransactionId& transaction) noexcept override;
  void on_abort(const TransactionId& transaction,
                const detail::MaybeTransaction& heir) noexcept override;
  void on_nested_commit(const TransactionId& child, const TransactionId& parent) noexcept override;
  [[nodiscard]] detail::MaybeTransaction ancestor_that_protects(
      const TransactionId& guard) const noexcept override;

  [[nodiscard]] bool take_away(std::int64_t amount, bool wait);
  [[nodiscard]] std::int64_t seen_by(const TransactionId& transaction) const;
  [[nodiscard]] std::int64_t in_others(const TransactionId& transaction,
                                       std::int64_t Work::* amount) const;
  void append(Work& work, const Work& more) noexcept;
  [[nodiscard]] Work remove(const TransactionId& transaction);
  void pass_claims(const TransactionId& from, const detail::MaybeTransaction& to);

  static std::string stored_type() { return "counter"; }
  void load(const Records& records);
  void save(Records& records) const;
  void save_commit(const TransactionId& transaction, Records& records) const;

  const std::int64_t minimum_;
  std::atomic<std::int64_t> committed_;
  detail::Resource committed_resource_;
  std::map<TransactionId, Work> work_;
  Work all_;  // What all of that has reserved and added.
  detail::Claims adders_;
  detail::Claims subtracters_;
  mutable detail::Claims forbid_adding_;
  mutable detail::Claims forbid_subtracting_;
};

}  // namespace troupe
