// Which request is serviced next; see Arbiter.
//
// Priorities and first come, first served only rule requests out. Of the rest, one that a fairness
// rule is owed to goes first, and otherwise the oldest. While active operations exclude a request
// that is owed, younger ones that would go on excluding it are held back.

#include <algorithm>

#include "synchronizer/arbiter.hpp"

namespace troupe::sysl::detail {

Ticket Arbiter::choose_among_waiting() {
  const auto classes = static_cast<ClassIndex>(classes_.size());
  for (ClassIndex of = 0; of < classes; ++of) note_debts(of);
  Ticket best = nobody;
  for (ClassIndex of = 0; of < classes; ++of) {
    const Ticket candidate = candidate_in(of);
    if (candidate == nobody || (best != nobody && comes_before(best, candidate))) continue;
    if (!is_held_back(candidate) && !is_outranked(candidate)) best = candidate;
  }
  return best;
}

void Arbiter::note_debts(ClassIndex of) {
  ClassState& own = classes_[of];
  const std::vector<Promise>& promises = model_->classes[of].promises;
  own.oldest_owed = 0;
  own.all_favoured = false;
  if (own.waiting.first == nobody || promises.empty()) return;
  for (const Promise& promise : promises) {
    if (!promise.uniform || evaluate(promise.condition, own.waiting.first) == 0) continue;
    own.all_favoured |= promise.holds == Holds::always;
    if (promise.holds != Holds::always) own.promised_through = requests_;
  }
  const bool uniform = std::ranges::all_of(promises, &Promise::uniform);
  for (Ticket each = own.waiting.first; each != nobody;
       each = uniform ? nobody : records_[each].next) {
    Record& record = records_[each];
    record.favoured = false;
    for (const Promise& promise : promises) {
      if (promise.uniform || record.promised || evaluate(promise.condition, each) == 0) continue;
      (promise.holds == Holds::always ? record.favoured : record.promised) = true;
    }
    if (own.oldest_owed == 0 && is_owed(each)) own.oldest_owed = record.serial;
  }
}

bool Arbiter::is_owed(Ticket ticket) const noexcept {
  const Record& record = records_[ticket];
  const ClassState& own = classes_[record.of];
  return record.promised || record.favoured || own.all_favoured ||
         record.serial <= own.promised_through;
}

bool Arbiter::comes_before(Ticket one, Ticket other) const noexcept {
  return std::pair{!is_owed(one), records_[one].serial} <
         std::pair{!is_owed(other), records_[other].serial};
}

Ticket Arbiter::candidate_in(ClassIndex of) {
  const Ticket first = classes_[of].waiting.first;
  if (first == nobody || is_excluded(of)) return nobody;
  const ClassRules& rules = model_->classes[of];
  for (const ClassIndex other : rules.queue) {
    const Ticket rival = classes_[other].waiting.first;
    if (rival != nobody && records_[rival].serial < records_[first].serial) return nobody;
  }
  if ((rules.uniform || !rules.queue.empty()) && !is_enabled(first)) return nobody;
  const bool alike = rules.uniform && rules.rankings.empty() &&
                     std::ranges::all_of(rules.promises, &Promise::uniform);
  return alike || !rules.queue.empty() ? first : best_ranked_in(of);
}

// Each ranking breaks the ties of the one before.
Ticket Arbiter::best_ranked_in(ClassIndex of) {
  shortlist_.clear();
  for (Ticket each = classes_[of].waiting.first; each != nobody; each = records_[each].next)
    shortlist_.push_back(each);
  const auto keep_enabled = [&] {
    if (!model_->classes[of].uniform)
      std::erase_if(shortlist_, [&](Ticket each) { return !is_enabled(each); });
  };
  for (const Ranking& ranking : model_->classes[of].rankings) {
    if (shortlist_.empty() || evaluate(ranking.when, shortlist_[0]) == 0) continue;
    if (ranking.among == Among::enabled) keep_enabled();
    std::size_t kept = 0;
    std::int64_t highest = 0;
    for (const Ticket each : shortlist_) {
      const std::int64_t rank = evaluate(ranking.rank, each);
      if (kept > 0 && rank < highest) continue;
      if (rank > highest) kept = 0;
      highest = rank;
      shortlist_[kept++] = each;
    }
    shortlist_.resize(kept);
  }
  keep_enabled();
  return shortlist_.empty() ? nobody : std::ranges::min(shortlist_, [&](Ticket one, Ticket other) {
    return comes_before(one, other);
  });
}

bool Arbiter::any_enabled_in(ClassIndex of) {
  const bool uniform = model_->classes[of].uniform || is_excluded(of);
  for (Ticket each = classes_[of].waiting.first; each != nobody;
       each = uniform ? nobody : records_[each].next) {
    if (is_enabled(each)) return true;
  }
  return false;
}

// Priority is transitive. A chain is among requests only if each of its links is.
bool Arbiter::is_outranked(Ticket ticket) {
  const ClassIndex own = records_[ticket].of;
  if (model_->classes[own].superiors.empty()) return false;
  const auto strength = [](Among among) -> std::uint8_t {
    return among == Among::requests ? 2 : 1;
  };
  reached_.assign(classes_.size(), 0);
  reached_[own] = strength(Among::requests);
  for (frontier_.assign(1, {own, Among::requests}); !frontier_.empty();) {
    const auto [lower, so_far] = frontier_.back();
    frontier_.pop_back();
    for (const Superior& link : model_->classes[lower].superiors) {
      const Among among = std::max(so_far, link.among);
      if (reached_[link.higher] >= strength(among) || evaluate(link.when, ticket) == 0) continue;
      if (among == Among::requests ? classes_[link.higher].waiting.first != nobody
                                   : any_enabled_in(link.higher))
        return true;
      reached_[link.higher] = strength(among);
      frontier_.emplace_back(link.higher, among);
    }
  }
  return false;
}

bool Arbiter::is_held_back(Ticket ticket) {
  return std::ranges::any_of(rules_of(ticket).excluded, [&](ClassIndex other) {
    const std::uint64_t owed = classes_[other].oldest_owed;
    return owed != 0 && owed < records_[ticket].serial && is_excluded(other);
  });
}

}  // namespace troupe::sysl::detail
