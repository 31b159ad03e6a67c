#pragma once

#include <memory>
#include <optional>

#include "interaction/entry.hpp"
#include "interaction/place.hpp"
#include "runtime/helper_player.hpp"

namespace troupe::detail {

// One offer of a chooser, from its enrolment to its end. It does what an Entry would, but never
// waits for the run, since its player has other offers to attend to. See choice.cpp.
class OfferEntry {
 public:
  // What the chooser's other offers mean for this one.
  struct Rivals {
    bool has_pledge = false;  // Any of them.
    bool any_ahead = false;   // In the list.
    bool one_ahead_may_start = false;
  };
  // Where the offer stands after a look.
  struct Status {
    enum class Kind : std::uint8_t { waiting, newly_asked, asked, pledged, playing, dropped };
    Kind kind = Kind::waiting;
    bool may_start = false;  // Without anything new happening.
    bool needs_helper = false;
    TimePoint next_look = never;
    std::size_t closed_runs = 0;  // See Admission.
  };
  // The offers by which the chooser's wait is in the wait graph, if any.
  struct Tracking {
    std::span<RoleDriver* const> entrants = {};
    TrackedWait::WayOut way_out = TrackedWait::WayOut::closed;
  };

  // Makes it the player's enclosure. Throws what `play` does before it enrols.
  OfferEntry(PlayerState& player, const Offer& offer, std::size_t place_in_list);
  ~OfferEntry() = default;
  OfferEntry(const OfferEntry&) = delete;
  OfferEntry& operator=(const OfferEntry&) = delete;

  // `news` fires whenever the offer needs another look.
  void enrol(Watch& news) noexcept;
  // Does whatever is due.
  [[nodiscard]] Status look(Rivals rivals) noexcept;
  // An offer ahead in the list may keep a later one waiting for the round of guards that is under
  // way, and one more. This begins that count afresh.
  void renew_turn() noexcept { turn_ = {}; }
  // Has a guard that must wait for a lock evaluated by another player.
  void send_helper() noexcept;
  // Returns false if its run has started, which takes a pledge. `error` is only reported.
  [[nodiscard]] bool drop(const std::exception_ptr& error) noexcept;
  // Null unless it has dropped out by itself.
  [[nodiscard]] const std::exception_ptr& error() const noexcept { return error_; }
  // Null unless a change to what a guard read should wake the player.
  [[nodiscard]] Watch* guard_watch() const noexcept { return guard_watch_.get(); }

  // Waits on behalf of all the offers.
  void wait(Waiter& waiter, const Status& all, Tracking tracking) noexcept;
  [[nodiscard]] RoleDriver& driver() noexcept { return driver_; }

  // For the offer whose run has started. Returns null after a normal one.
  [[nodiscard]] std::shared_ptr<const Ending> play() noexcept;

 private:
  // Returns whether it did anything.
  [[nodiscard]] bool serve(Rivals rivals, FamilyLock& lock) noexcept;
  [[nodiscard]] bool wants_out() noexcept;
  [[nodiscard]] bool is_asked() const noexcept;
  [[nodiscard]] bool may_pledge(Rivals rivals) const noexcept;
  [[nodiscard]] bool is_pledged() const noexcept;
  [[nodiscard]] bool is_time_to_recheck(Rivals rivals) const noexcept;
  void pledge(FamilyLock& lock) noexcept;
  void decline(FamilyLock& lock) noexcept;
  void check_guards(FamilyLock& lock) noexcept;
  [[nodiscard]] bool needs_helper() const noexcept;
  void check_guards_as_helper() noexcept;
  // Of the enclosing runs, from the top, how many contain what the helper waits for.
  [[nodiscard]] std::size_t runs_that_block_helper() const noexcept;
  [[nodiscard]] Status status() noexcept;
  // 0 if there is none.
  [[nodiscard]] std::uint64_t coming_round() const noexcept;
  [[nodiscard]] bool has_turn() noexcept;
  void finish_entry() noexcept;

  const std::shared_ptr<Engine> engine_;
  const std::size_t place_in_list_;
  const EntryTerms terms_;
  const Place place_;
  RoleDriver driver_;
  LocalRun& run_;
  Entry entry_;
  const PausableDeadline deadline_;

  bool has_checked_guards_ = false;  // In this look. Once is enough, or the others might get none.
  std::uint64_t delayed_round_ = 0;
  std::uint64_t asked_round_ = 0;
  std::uint64_t pledged_round_ = 0;
  std::uint64_t declined_round_ = 0;
  std::size_t declared_runs_ = 0;  // In its latest AwaitOffers.
  struct {
    std::uint64_t round = 0;
    TimePoint end = never;  // In a cluster, where a node may be slow or gone.
    bool is_over = false;
  } turn_;
  std::shared_ptr<Watch> guard_watch_;
  std::optional<HelperPlayer> helper_;
  std::exception_ptr error_;
};

}  // namespace troupe::detail
