#include "runtime/transaction_node.hpp"

#include <algorithm>

namespace troupe::detail {

const TransactionNode& TransactionNode::ancestor_at(std::size_t depth) const noexcept {
  if (depth == 0) return *root_;
  const TransactionNode* ancestor = this;
  while (ancestor->depth_ > depth) ancestor = ancestor->parent_;
  return *ancestor;
}

bool TransactionNode::encloses(const TransactionNode& other) const noexcept {
  return root_ == other.root_ && &other.ancestor_at(depth_) == this;
}

std::size_t TransactionNode::kinship(const TransactionNode& other) const noexcept {
  if (root_ != other.root_) return 0;
  const TransactionNode* mine = &ancestor_at(other.depth_);
  for (const TransactionNode* theirs = &other.ancestor_at(depth_); mine != theirs;
       theirs = theirs->parent_) {
    mine = mine->parent_;
  }
  return mine->depth_ + 1;
}

const TransactionNode* TransactionNode::branch_apart_from(
    const TransactionNode& other) const noexcept {
  const std::size_t shared = kinship(other);
  return shared > depth_ ? nullptr : &ancestor_at(shared);
}

// Compares the two where their lines part, so that a child is as old as its parent to an outsider.
bool TransactionNode::younger_than(const TransactionNode& other) const noexcept {
  const std::size_t shared = kinship(other);
  if (shared > std::min(depth_, other.depth_)) return depth_ > other.depth_;
  return ancestor_at(shared).age_ > other.ancestor_at(shared).age_;
}

void TransactionNode::mark_victim(std::size_t spared) noexcept {
  for (TransactionNode* loser = this; loser != nullptr && loser->depth_ >= spared;
       loser = loser->parent_) {
    loser->victim_.store(true, std::memory_order_relaxed);
  }
}

}  // namespace troupe::detail
