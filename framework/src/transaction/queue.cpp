#include <algorithm>
#include <iterator>

#include "troupe/detail/erased_queue.hpp"

namespace troupe::detail {

ErasedQueue::~ErasedQueue() { retire(); }

void ErasedQueue::push_item(Item item) {
  blindly_when(
      [&](const TransactionId& self) { return Readiness::unless(saw_back_.against(self)); },
      [&](const TransactionId& self) {
        pushers_.add(self);
        work_[self].pushed.push_back(std::move(item));
      });
}

ErasedQueue::Item ErasedQueue::front_item(bool remove, bool wait) const {
  View view;
  const auto ready = [&](const TransactionId& self) -> Readiness {
    // Even to look, or two guards that both saw an item would deadlock over popping it.
    if (auto others = saw_front_.against(self); !others.empty())
      return Readiness::unless(std::move(others));
    view = view_of(self);
    if (view.popped < committed_.size()) return true;
    // Whoever commits first would come next.
    if (auto other = pushers_.any_against(self); !other.empty())
      return Readiness::unless(std::move(other));
    if (!wait || view.popped < committed_.size() + view.pushed) return true;
    auto own = saw_back_.own(self);
    return own.empty() ? Readiness{false} : Readiness::unless(std::move(own));
  };
  return when(ready, [&](const TransactionId& self) {
    Item item = first_seen_by(self, view);
    if (view.popped >= committed_.size()) saw_back_.add(self);
    saw_front_.add(self);
    if (item && remove) {
      poppers_.add(self);
      ++work_[self].popped;
    }
    return item;
  });
}

std::size_t ErasedQueue::count_items() const {
  return when(
      [&](const TransactionId& self) {
        return Readiness::unless(poppers_.against(self, pushers_.against(self)));
      },
      [&](const TransactionId& self) {
        saw_front_.add(self);
        saw_back_.add(self);
        const View view = view_of(self);
        return committed_.size() + view.pushed - view.popped;
      });
}

ErasedQueue::View ErasedQueue::view_of(const TransactionId& transaction) const {
  View view;
  for_each_enclosing(work_, transaction, [&](const Work& work) {
    view.popped += work.popped;
    view.pushed += work.pushed.size();
  });
  return view;
}

ErasedQueue::Item ErasedQueue::first_seen_by(const TransactionId& transaction,
                                             const View& view) const {
  if (view.popped < committed_.size()) return committed_[view.popped];
  Item item;
  std::size_t end = committed_.size() + view.pushed;
  for_each_enclosing(work_, transaction, [&](const Work& work) {
    const std::size_t start = end - work.pushed.size();
    if (start <= view.popped && view.popped < end) item = work.pushed[view.popped - start];
    end = start;
  });
  return item;
}

void ErasedQueue::on_commit(const TransactionId& transaction) noexcept {
  Work work = take(work_, transaction);
  std::ranges::move(work.pushed, std::back_inserter(committed_));
  for (; work.popped > 0; --work.popped, ++first_) {
    dispose_later(std::move(committed_.front()));
    committed_.pop_front();
  }
  pass_claims(transaction, std::nullopt);
}

void ErasedQueue::on_abort(const TransactionId& transaction,
                           const MaybeTransaction& heir) noexcept {
  Work work = take(work_, transaction);
  for (Item& item : work.pushed) dispose_later(std::move(item));
  pushers_.drop(transaction);
  poppers_.drop(transaction);
  pass_claims(transaction, heir);
}

void ErasedQueue::on_nested_commit(const TransactionId& child,
                                   const TransactionId& parent) noexcept {
  Work work = take(work_, child);
  Work& inherited = work_[parent];
  std::ranges::move(work.pushed, std::back_inserter(inherited.pushed));
  inherited.popped += work.popped;
  pass_claims(child, parent);
}

void ErasedQueue::pass_claims(const TransactionId& from, const MaybeTransaction& to) {
  for (Claims* claims : {&pushers_, &poppers_, &saw_front_, &saw_back_}) claims->pass(from, to);
}

void ErasedQueue::load_items(std::uint64_t first, std::deque<Item> items) {
  first_ = first;
  committed_ = std::move(items);
}

void ErasedQueue::save_items(Records& records, Put put) const {
  for (std::size_t i = 0; i < committed_.size(); ++i) put(records, first_ + i, committed_[i].get());
}

void ErasedQueue::save_commit_of(const TransactionId& transaction, Records& records,
                                 Put put) const {
  const auto found = work_.find(transaction);
  if (found == work_.end()) return;
  const auto& [pushed, popped] = found->second;
  for (std::size_t i = 0; i < std::min(popped, committed_.size()); ++i) records.erase(first_ + i);
  for (std::size_t i = std::max(popped, committed_.size()); i < committed_.size() + pushed.size();
       ++i) {
    put(records, first_ + i, pushed[i - committed_.size()].get());
  }
}

}  // namespace troupe::detail
