#pragma once

#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>

#include "interaction/raising.hpp"
#include "runtime/cancellation.hpp"
#include "transaction/transaction.hpp"
#include "troupe/act.hpp"
#include "troupe/watchdog.hpp"

// What a back end must provide to run an interaction. Runs in one process have Seat and Run.
namespace troupe::detail {

class Engine;

// A player whose application code holds up a run that is interrupted or overdue.
struct Straggler {
  // Tells its run, and the piece of work, from any other; and gives the role's index.
  using Place = std::tuple<std::uintptr_t, std::uint64_t, std::size_t>;
  Place place;
  StuckRole role;
  Step step = Step::perform;  // `leave` for a guard.
};

// Which runs of an interaction to stop. Null is any.
struct Stoppage {
  const Key* key = nullptr;
  const PlayerState* player = nullptr;
};

// Where an interaction is played, if not in this process alone.
class Venue {
 public:
  Venue(const Venue&) = delete;
  Venue& operator=(const Venue&) = delete;

  // Returns null after a normal run.
  [[nodiscard]] virtual std::shared_ptr<const Ending> play(const Engine& engine, std::size_t role,
                                                           void* object,
                                                           const PlayOptions& options) = 0;

  [[nodiscard]] virtual bool request_stop(const Engine& engine, const Stoppage& which) = 0;
  [[nodiscard]] virtual std::vector<Straggler> stragglers(const Engine& engine) = 0;

 protected:
  Venue() = default;
  ~Venue() = default;
};

// The objects of a run, as a Cast shows them.
class Objects {
 public:
  Objects(const Objects&) = delete;
  Objects& operator=(const Objects&) = delete;

  [[nodiscard]] virtual const void* object_of(const RoleId& role) const = 0;
  // Checks on a role that is played elsewhere are made there.
  [[nodiscard]] virtual bool is_here(const RoleId& role) const = 0;

  [[nodiscard]] bool satisfy(const Check& check) const {
    return (check.role && !is_here(*check.role)) || check.holds(PrivateAccess::make<Cast>(*this));
  }

 protected:
  Objects() = default;
  ~Objects() = default;
};

// One player's role in one run, as its Act sees it. Only that player calls it.
class Part : public Enclosure {
 public:
  using Channel = std::shared_ptr<const ChannelId>;

  // Null if the player is not inside `play`.
  [[nodiscard]] static Part* of(const PlayerState& player) noexcept {
    return static_cast<Part*>(player.enclosure);
  }

  [[nodiscard]] bool in_role() const noexcept final { return in_body; }

  // These return false or null if the wait was interrupted, or has left a `deadlock` in the
  // player's innermost part. The caller throws, so that the exception has fewer frames to pass.
  [[nodiscard]] virtual bool put(const Channel& channel, std::unique_ptr<Message>& message) = 0;
  [[nodiscard]] virtual std::unique_ptr<Message> take(const Channel& channel) = 0;
  // Undoes `take`.
  virtual void put_back(const Channel& channel, std::unique_ptr<Message> message) noexcept = 0;

  virtual void add_compensation(std::unique_ptr<Task> task) = 0;
  [[nodiscard]] virtual JournalledTask::Origin origin() const = 0;
  [[nodiscard]] virtual std::stop_token stop_token() = 0;
  [[nodiscard]] virtual std::span<const Resolution> history() const = 0;
  [[nodiscard]] virtual unsigned attempt() const = 0;
  [[nodiscard]] virtual const std::string& key() const = 0;

  // Runs `work`, and returns what it raised. `interrupted` is set if it was cut short instead.
  template <class Work>
  [[nodiscard]] std::optional<Raising> try_to(const Script& script, std::size_t role,
                                              const Work& work, bool& interrupted) noexcept;

  PlayerState& player;
  Venue* const venue;  // Null for a run in this process alone.
  Act act;
  bool in_body = false;
  std::string deadlock;  // Why the player was woken, if it is the victim of a stall.

 protected:
  Part(PlayerState& own_player, Venue* own_venue) noexcept
      : player{own_player}, venue{own_venue}, act{PrivateAccess::make<Act>(*this)} {}
  ~Part() = default;

 private:
  [[nodiscard]] bool is_interrupted() const noexcept {
    return (player.due() & ~signal::alert) != signal::none;
  }
  // For any exception but a plain Interrupted. `standard` is null if it is no std::exception.
  [[nodiscard]] std::optional<Raising> judge_current(const Script& script, std::size_t role,
                                                     const std::exception* standard,
                                                     bool& interrupted) const noexcept;
};

template <class Work>
[[gnu::always_inline]] inline std::optional<Raising> Part::try_to(const Script& script,
                                                                  std::size_t role,
                                                                  const Work& work,
                                                                  bool& interrupted) noexcept {
  try {
    const OpenTransactionCleanup guard{player};
    call_cancellably(player, work);
    return std::nullopt;
  } catch (const Interrupted&) {
    // One that a role made up, or took from another player, is a fault like any other.
    interrupted = is_interrupted();
    if (interrupted) return std::nullopt;
    return raise_current(script, role, nullptr);
  } catch (const std::exception& standard) {
    return judge_current(script, role, &standard, interrupted);
  } catch (...) {
    return judge_current(script, role, nullptr, interrupted);
  }
}

// Throws UsageError if no run could form where the player is.
void require_place_to_play(const PlayerState& player, const Script& script,
                           const Transaction* of_enclosing_run);

// `handover[key] run 7 handler "make-safe" role "taker"`, less what is empty.
[[nodiscard]] std::string describe_part(const Script& script, const std::string& key,
                                        const std::string& run, StageIndex stage, std::size_t role);

}  // namespace troupe::detail
