#pragma once

#include <map>
#include <optional>
#include <set>
#include <utility>

#include "troupe/transaction_id.hpp"

// Bookkeeping that the ready-made subatomic types share.
namespace troupe::detail {

using MaybeTransaction = std::optional<TransactionId>;

// The open transactions that have done one kind of thing to an object.
class Claims {
 public:
  void add(const TransactionId& transaction) { holders_.insert(transaction); }
  // Returns whether it had a claim.
  bool drop(const TransactionId& transaction) noexcept { return holders_.erase(transaction) > 0; }
  void pass(const TransactionId& from, const MaybeTransaction& to) {
    if (drop(from) && to) add(*to);
  }

  // A holder that is not the transaction or one of its ancestors.
  [[nodiscard]] MaybeTransaction against(const TransactionId& transaction) const {
    for (const TransactionId& holder : holders_) {
      if (!holder.encloses(transaction)) return holder;
    }
    return std::nullopt;
  }

 private:
  std::set<TransactionId> holders_;
};

template <class... Kinds>
[[nodiscard]] MaybeTransaction first_against(const TransactionId& transaction,
                                             const Kinds&... kinds) {
  MaybeTransaction blocker;
  static_cast<void>(((blocker = kinds.against(transaction)) || ...));
  return blocker;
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
