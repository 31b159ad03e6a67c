#pragma once

#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "troupe/detail/memory_shortage.hpp"
#include "troupe/transaction_id.hpp"

// Bookkeeping that the ready-made subatomic types share.
namespace troupe::detail {

using MaybeTransaction = std::optional<TransactionId>;
using Transactions = std::vector<TransactionId>;

// The open transactions that have done one kind of thing to an object.
class Claims {
 public:
  void add(const TransactionId& transaction) { holders_.insert(transaction); }
  void drop(const TransactionId& transaction) noexcept { holders_.erase(transaction); }
  void pass(const TransactionId& from, const MaybeTransaction& to) noexcept {
    auto claim = holders_.extract(from);
    if (!claim || !to) return;
    claim.value() = *to;
    holders_.insert(std::move(claim));
  }
  [[nodiscard]] bool is_held_by(const TransactionId& transaction) const noexcept {
    return holders_.contains(transaction);
  }

  // Adds the holders that are not the transaction or one of its ancestors.
  [[nodiscard]] Transactions against(const TransactionId& transaction,
                                     Transactions others = {}) const {
    for (const TransactionId& holder : holders_) {
      if (!holder.encloses(transaction)) others.push_back(holder);
    }
    return others;
  }

  // One of those, for a wait that any of them could end.
  [[nodiscard]] Transactions any_against(const TransactionId& transaction) const {
    for (const TransactionId& holder : holders_) {
      if (!holder.encloses(transaction)) return {holder};
    }
    return {};
  }

  // The innermost holder that is the transaction or one of its ancestors.
  [[nodiscard]] MaybeTransaction innermost_round(MaybeTransaction level) const noexcept {
    while (level && !is_held_by(*level)) level = level->parent();
    return level;
  }
  [[nodiscard]] Transactions own(const TransactionId& transaction) const {
    const MaybeTransaction holder = innermost_round(transaction);
    return holder ? Transactions{*holder} : Transactions{};
  }

 private:
  std::set<TransactionId> holders_;
};

// Of two ancestors of one transaction. Nothing is outside them all.
[[nodiscard]] inline MaybeTransaction outermost(const MaybeTransaction& one,
                                                const MaybeTransaction& other) noexcept {
  if (!one || !other) return std::nullopt;
  return one->encloses(*other) ? one : other;
}

// For a hook, which cannot throw: the transaction's work, which is empty if it has done none.
template <class Work>
[[nodiscard]] Work& work_of(std::map<TransactionId, Work>& all,
                            const TransactionId& transaction) noexcept {
  return until_allocated([&]() -> Work& { return all[transaction]; });
}

// Removes a transaction's work, which is empty if it has done none.
template <class Work>
[[nodiscard]] Work take(std::map<TransactionId, Work>& all, const TransactionId& transaction) {
  auto node = all.extract(transaction);
  return node ? std::move(node.mapped()) : Work{};
}

// Calls `visit` with the work of the transaction and of its ancestors, innermost first.
template <class Work, class Visit>
void for_each_enclosing(const std::map<TransactionId, Work>& all, const TransactionId& transaction,
                        const Visit& visit) {
  for (MaybeTransaction level = transaction; level; level = level->parent()) {
    if (const auto found = all.find(*level); found != all.end()) visit(found->second);
  }
}

}  // namespace troupe::detail
