#include "troupe/counter.hpp"

#include <algorithm>
#include <stdexcept>

#include "runtime/player_state.hpp"
#include "troupe/errors.hpp"

namespace troupe {
namespace {

using detail::Hindrance;

// Even a harmless operation would let its transaction go on to any other.
constexpr detail::OperationKinds counter_rivals = detail::all_operations;

namespace counter_operation {
constexpr detail::OperationKinds add = 1;
constexpr detail::OperationKinds subtract = 2;
constexpr detail::OperationKinds try_subtract = 4;
constexpr detail::OperationKinds value = 8;
}  // namespace counter_operation

// Small enough that no sum of a few such numbers overflows.
constexpr std::int64_t counter_limit = 1'000'000'000'000'000'000;

void require_within(std::int64_t number, std::int64_t least, const char* what) {
  if (number >= least && number <= counter_limit) return;
  throw UsageError{std::string{"a Counter's "} + what + " must be from " + std::to_string(least) +
                   " to 10^18, not " + std::to_string(number)};
}

}  // namespace

Counter::Counter(std::int64_t initial, std::string name, std::int64_t minimum)
    : Subatomic{std::move(name)}, minimum_{minimum}, committed_{initial} {
  require_within(minimum, -counter_limit, "minimum");
  require_within(initial, minimum, "initial value");
}

Counter::~Counter() { retire(); }

void Counter::add(std::int64_t amount) {
  require_within(amount, 0, "amount");
  operate(
      {.kind = counter_operation::add, .blind = true},
      [&](const TransactionId& self) {
        return Hindrance::until_all_end(forbid_adding_.against(self), counter_rivals);
      },
      [&](const TransactionId& self) {
        if (committed_ + all_.added + amount > counter_limit) {
          throw std::overflow_error{"adding " + std::to_string(amount) +
                                    " could take a Counter past its limit of 10^18"};
        }
        adders_.add(self);
        append(work_[self], {.change = amount, .added = amount});
      });
}

void Counter::subtract(std::int64_t amount) { static_cast<void>(take_away(amount, true)); }

bool Counter::try_subtract(std::int64_t amount) { return take_away(amount, false); }

bool Counter::take_away(std::int64_t amount, bool wait) {
  require_within(amount, 0, "amount");
  bool enough = false;
  const auto find_hindrance = [&](const TransactionId& self) {
    const std::int64_t spare = seen_by(self) - amount - minimum_;
    enough = spare >= in_others(self, &Work::reserved);
    if (enough) return Hindrance::until_all_end(forbid_subtracting_.against(self), counter_rivals);
    // There would be enough if those who have reserved it aborted, or perhaps if adders committed.
    if (spare >= 0) return Hindrance::until_change(subtracters_.any_against(self), counter_rivals);
    if (spare + in_others(self, &Work::added) >= 0) {
      return Hindrance::until_change(adders_.any_against(self),
                                     wait ? detail::no_operations : counter_rivals);
    }
    return wait ? Hindrance::until_change(forbid_adding_.own(self), detail::no_operations)
                : Hindrance{};
  };
  const detail::OperationRequest request{
      wait ? counter_operation::subtract : counter_operation::try_subtract, amount};
  return operate(request, find_hindrance, [&](const TransactionId& self) {
    (enough ? subtracters_ : forbid_adding_).add(self);
    if (enough) append(work_[self], {.change = -amount, .reserved = amount});
    return enough;
  });
}

std::int64_t Counter::value() const {
  return operate(
      {counter_operation::value},
      [&](const TransactionId& self) {
        return Hindrance::until_all_end(adders_.against(self, subtracters_.against(self)),
                                        counter_rivals);
      },
      [&](const TransactionId& self) {
        forbid_adding_.add(self);
        forbid_subtracting_.add(self);
        return seen_by(self);
      });
}

std::int64_t Counter::committed() const {
  detail::PlayerState::current().allow_preemption();
  committed_resource_.touch(detail::Touch::read);
  return committed_;
}

std::int64_t Counter::seen_by(const TransactionId& transaction) const {
  std::int64_t value = committed_;
  detail::for_each_enclosing(work_, transaction, [&](const Work& work) { value += work.change; });
  return value;
}

std::int64_t Counter::in_others(const TransactionId& transaction,
                                std::int64_t Work::* amount) const {
  std::int64_t sum = all_.*amount;
  detail::for_each_enclosing(work_, transaction, [&](const Work& work) { sum -= work.*amount; });
  return sum;
}

void Counter::append(Work& work, const Work& more) noexcept {
  const std::int64_t deeper =
      std::max<std::int64_t>(more.reserved - work.change - work.reserved, 0);
  work = {work.change + more.change, work.reserved + deeper, work.added + more.added};
  all_.reserved += deeper;
  all_.added += more.added;
}

Counter::Work Counter::remove(const TransactionId& transaction) {
  const Work work = detail::take(work_, transaction);
  all_.reserved -= work.reserved;
  all_.added -= work.added;
  return work;
}

void Counter::on_commit(const TransactionId& transaction) noexcept {
  committed_resource_.touch(detail::Touch::write);
  committed_.store(committed_ + remove(transaction).change, std::memory_order_release);
  pass_claims(transaction, std::nullopt);
}

void Counter::on_abort(const TransactionId& transaction,
                       const detail::MaybeTransaction& heir) noexcept {
  const Work work = remove(transaction);
  // It has learnt that there was this much.
  if (heir) append(detail::work_of(work_, *heir), {.reserved = work.reserved});
  adders_.drop(transaction);
  pass_claims(transaction, heir);
}

void Counter::on_nested_commit(const TransactionId& child, const TransactionId& parent) noexcept {
  const Work work = remove(child);
  append(detail::work_of(work_, parent), work);
  pass_claims(child, parent);
}

detail::MaybeTransaction Counter::ancestor_that_protects(
    const TransactionId& guard) const noexcept {
  detail::MaybeTransaction protector = guard.parent();
  if (forbid_adding_.is_held_by(guard))
    protector = detail::outermost(protector, forbid_adding_.innermost_round(guard.parent()));
  if (forbid_subtracting_.is_held_by(guard) || subtracters_.is_held_by(guard))
    protector = detail::outermost(protector, forbid_subtracting_.innermost_round(guard.parent()));
  return protector;
}

void Counter::pass_claims(const TransactionId& from, const detail::MaybeTransaction& to) {
  for (detail::Claims* claims : {&adders_, &subtracters_, &forbid_adding_, &forbid_subtracting_}) {
    claims->pass(from, to);
  }
}

void Counter::load(const Records& records) {
  const auto stored = records.read<unsigned, std::int64_t>();
  if (stored.size() != 1) throw StorageError{"a counter must have exactly one record"};
  const std::int64_t value = stored.front().second;
  if (value < minimum_ || value > counter_limit) {
    throw StorageError{"its value, " + std::to_string(value) + ", is not between the minimum of " +
                       std::to_string(minimum_) + " and 10^18"};
  }
  committed_ = value;
}

void Counter::save(Records& records) const { records.put(0U, committed_.load()); }

void Counter::save_commit(const TransactionId& transaction, Records& records) const {
  if (const std::int64_t value = seen_by(transaction); value != committed_) records.put(0U, value);
}

}  // namespace troupe
