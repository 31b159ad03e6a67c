#pragma once

#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "troupe/transaction_id.hpp"

// Bookkeeping that the ready-made subatomic types share.
namespace troupe::detail {

using MaybeTransaction = std::optional<TransactionId>;
using Transactions = std::vector<TransactionId>;

// The open transactions that have done one kind of thing to an object.
class Claims {
 public:
  void add(const TransactionId& transaction) { holders_.insert(transaction); }
  // Returns whether it had a claim.
  bool drop(const TransactionId& transaction) noexcept { return holders_.erase(transaction) > 0; }
  void pass(const TransactionId& from, const MaybeTransaction& to) {
    if (drop(from) && to) add(*to);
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
  [[nodiscard]] Transactions own(const TransactionId& transaction) const {
    for (MaybeTransaction level = transaction; level; level = level->parent()) {
      if (holders_.contains(*level)) return {*level};
    }
    return {};
  }

 private:
  std::set<TransactionId> holders_;
};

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
