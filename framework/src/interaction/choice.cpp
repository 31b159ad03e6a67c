// A chooser's side of play_any; the machine's is in machine/choosers.cpp. The player looks at each
// of its offers in turn, and then sleeps until any has news. It is pledged to at most one at a
// time.
//
// When it is asked for a pledge, it first waits for offers ahead in its list whose rounds are under
// way. Those wait for choosers whose turn comes before its own, which forms no cycle, or for
// guards, which may wait for a mutex. Then the players that wait for its pledge have to give way.

#include "interaction/choice.hpp"

#include <algorithm>
#include <optional>
#include <vector>

#include "interaction/offer_entry.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

using OfferStatus = OfferEntry::Status;

constexpr std::size_t most_offers = 4096;
constexpr std::size_t most_waits_without_helpers = 8;
constexpr std::size_t most_rejections_quoted = 8;

void require_offers(const PlayerState& player, std::size_t count) {
  if (count == 0) {
    throw UsageError{player.describe() +
                     " calls play_any with no offers, so it would wait for ever; give it at least "
                     "one, or test the list first"};
  }
  if (count > most_offers) {
    throw UsageError{player.describe() + " calls play_any with " + std::to_string(count) +
                     " offers, and the limit is " + std::to_string(most_offers)};
  }
}

std::optional<Rejected> as_rejection(const std::exception_ptr& error) noexcept {
  try {
    std::rethrow_exception(error);
  } catch (const Rejected& rejection) {
    return rejection;
  } catch (...) {
    return std::nullopt;
  }
}

class OfferChoice {
 public:
  OfferChoice(PlayerState& player, std::span<const Offer> offers);

  [[nodiscard]] PlayedOffer play();

 private:
  // Returns false if offers that it has passed need another look at once.
  [[nodiscard]] bool look_at_all() noexcept;
  [[nodiscard]] OfferStatus look_at(std::size_t index, OfferEntry::Rivals rivals) noexcept;
  void send_helpers() noexcept;
  void wait() noexcept;
  [[nodiscard]] OfferEntry::Tracking tracking() noexcept;

  [[nodiscard]] bool is_decided() const noexcept {
    return playing_ || failure_ || open_count_ == 0;
  }
  void drop_the_rest() noexcept;
  [[noreturn]] void reject_all();

  struct Slot {
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): the constructor fills every slot.
    [[nodiscard]] OfferEntry& offer() noexcept { return *entry; }

    std::optional<OfferEntry> entry;
    bool is_open = true;
    bool may_start = false;
  };

  PlayerState& player_;
  Watch news_{false};
  std::vector<Slot> slots_;
  std::vector<RoleDriver*> tracked_;
  std::size_t open_count_;
  std::size_t waits_without_helpers_ = 0;
  std::optional<std::size_t> first_asked_;  // And kept waiting by an offer ahead of it.
  std::optional<std::size_t> pledged_;
  std::optional<std::size_t> playing_;
  std::exception_ptr failure_;  // Anything but a rejection ends the whole choice.
  OfferStatus summary_;         // Of the latest look at all.
};

// Every driver must find the player as it was outside, though each makes itself its enclosure.
OfferChoice::OfferChoice(PlayerState& player, std::span<const Offer> offers)
    : player_{player}, slots_(offers.size()), open_count_{offers.size()} {
  auto present = std::tie(player.enclosure, player.unshielded, player.uncaught_at_entry,
                          player.deadlock_victim);
  const auto outside = std::make_tuple(player.enclosure, player.unshielded,
                                       player.uncaught_at_entry, player.deadlock_victim);
  for (std::size_t index = 0; index < offers.size(); ++index) {
    present = outside;
    slots_[index].entry.emplace(player, offers[index], index);
  }
}

PlayedOffer OfferChoice::play() {
  for (Slot& slot : slots_) slot.offer().enrol(news_);
  while (!is_decided()) {
    if (!look_at_all() || is_decided()) continue;
    if (summary_.needs_helper) send_helpers();
    wait();
  }
  drop_the_rest();
  if (playing_) return {*playing_, slots_[*playing_].offer().play()};
  if (player_.cancellation != nullptr) return {};
  if (failure_) std::rethrow_exception(failure_);
  reject_all();
}

bool OfferChoice::look_at_all() noexcept {
  using enum OfferStatus::Kind;
  news_.rearm();
  if (pledged_)
    static_cast<void>(look_at(*pledged_, {.any_ahead = true, .one_ahead_may_start = true}));
  const std::optional<std::size_t> pledged_before = pledged_;
  summary_ = {.closed_runs = signal::max_depth};
  OfferEntry::Rivals rivals;
  bool is_newly_asked = false;
  first_asked_.reset();
  for (std::size_t index = 0; index < slots_.size() && !is_decided(); ++index) {
    if (!slots_[index].is_open) continue;
    const OfferStatus status = look_at(index, rivals);
    if (status.kind == dropped) continue;
    is_newly_asked |= status.kind == newly_asked;
    if (status.kind == asked && !first_asked_) first_asked_ = index;
    slots_[index].may_start = status.may_start;
    rivals.any_ahead = true;
    rivals.one_ahead_may_start |= status.may_start;
    summary_.needs_helper |= status.needs_helper;
    summary_.may_start |= status.may_start || status.kind == pledged;
    summary_.next_look = std::min(summary_.next_look, status.next_look);
    summary_.closed_runs = std::min(summary_.closed_runs, status.closed_runs);
  }
  if (!first_asked_) {
    for (Slot& slot : slots_) slot.offer().renew_turn();
  }
  return !is_newly_asked && pledged_ == pledged_before;
}

OfferStatus OfferChoice::look_at(std::size_t index, OfferEntry::Rivals rivals) noexcept {
  using enum OfferStatus::Kind;
  OfferEntry& offer = slots_[index].offer();
  rivals.has_pledge = pledged_ && pledged_ != index;
  const OfferStatus status = offer.look(rivals);
  if (pledged_ == index) pledged_.reset();
  if (status.kind == pledged) pledged_ = index;
  if (status.kind == playing) playing_ = index;
  if (status.kind != dropped) return status;
  slots_[index].is_open = false;
  --open_count_;
  if (!as_rejection(offer.error())) failure_ = offer.error();
  return status;
}

// A helper's wait may close a cycle and cost someone a transaction, so offers that are about to
// start get their chance first.
void OfferChoice::send_helpers() noexcept {
  if (summary_.may_start && ++waits_without_helpers_ <= most_waits_without_helpers) return;
  for (Slot& slot : slots_) {
    if (slot.is_open) slot.offer().send_helper();
  }
}

void OfferChoice::wait() noexcept {
  OfferEntry& first = std::ranges::find_if(slots_, &Slot::is_open)->offer();
  Waiter waiter{player_, first.driver().outside_signals, "any of its offers to start"};
  const Watch::Attachment woken_by_news{news_, waiter};
  for (Slot& slot : slots_) {
    Watch* const watch = slot.offer().guard_watch();
    if (watch != nullptr && !watch->attach(waiter)) static_cast<void>(Wakeups{}.claim(waiter));
  }
  first.wait(waiter, summary_, tracking());
  for (Slot& slot : slots_) {
    if (Watch* const watch = slot.offer().guard_watch()) watch->detach();
  }
}

// One that lets earlier offers go first could not leave before their guards return, so it is no use
// as a victim.
OfferEntry::Tracking OfferChoice::tracking() noexcept {
  using enum TrackedWait::WayOut;
  tracked_.clear();
  const bool is_owner = slots_[0].offer().driver().may_hold_up_others();
  if (summary_.next_look != never || (!is_owner && !first_asked_)) return {};
  until_allocated([this] { tracked_.reserve(slots_.size()); });
  for (std::size_t index = 0; index < first_asked_.value_or(slots_.size()); ++index) {
    Slot& slot = slots_[index];
    if (slot.is_open && (!first_asked_ || slot.may_start))
      tracked_.push_back(&slot.offer().driver());
  }
  return {tracked_, first_asked_ ? closed : exception};
}

// An offer with a pledge may start even now, and is then played whatever else has happened.
void OfferChoice::drop_the_rest() noexcept {
  if (pledged_ && !playing_) {
    Slot& pledged = slots_[*pledged_];
    pledged.is_open = false;
    if (!pledged.offer().drop(failure_)) playing_ = pledged_;
  }
  if (playing_ && failure_) {
    if (exception_matches<Alerted>(nullptr, failure_)) player_.post(signal::alert);
    failure_ = nullptr;
  }
  for (std::size_t index = 0; index < slots_.size(); ++index) {
    if (slots_[index].is_open && index != playing_)
      static_cast<void>(slots_[index].offer().drop(failure_));
  }
}

// A stop counts before any other reason, and otherwise the first offer's does.
void OfferChoice::reject_all() {
  std::optional<Rejected::Reason> reason;
  std::string reasons;
  for (std::size_t index = 0; index < slots_.size(); ++index) {
    const std::optional<Rejected> rejection = as_rejection(slots_[index].offer().error());
    if (!rejection) continue;
    if (!reason || rejection->reason() == Rejected::Reason::stopped) reason = rejection->reason();
    if (index < most_rejections_quoted) append_item(reasons, rejection->what(), "; ");
  }
  if (slots_.size() > most_rejections_quoted)
    reasons += "; and " + std::to_string(slots_.size() - most_rejections_quoted) + " more";
  // A loop that tries again at once must let whoever would reset the switch run.
  if (reason == Rejected::Reason::stopped) player_.give_way();
  throw PrivateAccess::make<Rejected>(reason.value_or(Rejected::Reason::error),
                                      "every offer was rejected: " + reasons);
}

}  // namespace

PlayedOffer choose_and_play(PlayerState& player, std::span<const Offer> offers) {
  require_offers(player, offers.size());
  player.checkpoint();
  return OfferChoice{player, offers}.play();
}

}  // namespace troupe::detail
