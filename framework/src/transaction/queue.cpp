#include <algorithm>

#include "troupe/detail/erased_queue.hpp"

namespace troupe::detail {

namespace {

namespace queue_operation {
constexpr OperationKinds push = 1;
constexpr OperationKinds pop = 2;
constexpr OperationKinds look_at_front = 4;  // And take what is there, or not.
constexpr OperationKinds size = 8;
}  // namespace queue_operation

// For a hook, which cannot throw.
template <class Items, class Container>
void move_to_back(Items& items, Container& container) noexcept {
  for (auto& item : items) until_allocated([&] { container.push_back(std::move(item)); });
}

}  // namespace

ErasedQueue::~ErasedQueue() { retire(); }

void ErasedQueue::push_item(Item item) {
  operate(
      {.kind = queue_operation::push, .blind = true},
      [&](const TransactionId& self) {
        return Hindrance::until_all_end(saw_back_.against(self),
                                        queue_operation::look_at_front | queue_operation::size);
      },
      [&](const TransactionId& self) {
        pushers_.add(self);
        work_[self].pushed.push_back(std::move(item));
      });
}

ErasedQueue::Item ErasedQueue::front_item(bool remove, bool wait) const {
  View view;
  const auto find_hindrance = [&](const TransactionId& self) {
    // Even to look, or two guards that both saw an item would deadlock over popping it.
    if (auto others = saw_front_.against(self); !others.empty()) {
      return Hindrance::until_all_end(std::move(others), queue_operation::pop |
                                                             queue_operation::look_at_front |
                                                             queue_operation::size);
    }
    view = view_of(self);
    if (view.popped < committed_.size()) return Hindrance{};
    const bool needs_a_push = wait && view.popped >= committed_.size() + view.pushed;
    // Whoever commits first would come next.
    if (auto other = pushers_.any_against(self); !other.empty())
      return Hindrance::until_change(std::move(other),
                                     needs_a_push ? no_operations : queue_operation::push);
    return needs_a_push ? Hindrance::until_change(saw_back_.own(self), no_operations) : Hindrance{};
  };
  const OperationRequest request{wait ? queue_operation::pop : queue_operation::look_at_front};
  return operate(request, find_hindrance, [&](const TransactionId& self) {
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
  return operate(
      {queue_operation::size},
      [&](const TransactionId& self) {
        return Hindrance::until_all_end(
            poppers_.against(self, pushers_.against(self)),
            queue_operation::push | queue_operation::pop | queue_operation::look_at_front);
      },
      [&](const TransactionId& self) {
        saw_front_.add(self);
        saw_back_.add(self);
        const View view = view_of(self);
        return committed_.size() + view.pushed - view.popped;
      });
}

std::vector<ErasedQueue::Item> ErasedQueue::committed_items() const {
  const auto locked = view_lock_.to_view();
  return {committed_.begin(), committed_.end()};
}

std::size_t ErasedQueue::count_committed_items() const {
  const auto locked = view_lock_.to_view();
  return committed_.size();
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
  std::unique_lock<std::mutex> locked;
  if (!work.pushed.empty() || work.popped > 0) locked = view_lock_.to_change();
  move_to_back(work.pushed, committed_);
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
  Work& inherited = work_of(work_, parent);
  move_to_back(work.pushed, inherited.pushed);
  inherited.popped += work.popped;
  pass_claims(child, parent);
}

MaybeTransaction ErasedQueue::ancestor_that_protects(const TransactionId& guard) const noexcept {
  MaybeTransaction protector = guard.parent();
  for (const Claims* claims : {&saw_front_, &saw_back_}) {
    if (claims->is_held_by(guard))
      protector = outermost(protector, claims->innermost_round(guard.parent()));
  }
  return protector;
}

void ErasedQueue::pass_claims(const TransactionId& from, const MaybeTransaction& to) {
  for (Claims* claims : {&pushers_, &poppers_, &saw_front_, &saw_back_}) claims->pass(from, to);
}

void ErasedQueue::load_items(std::uint64_t first, std::deque<Item> items) {
  const auto locked = view_lock_.to_change();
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
