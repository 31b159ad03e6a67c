#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "interaction/machine/protocol.hpp"
#include "interaction/machine/raising.hpp"
#include "runtime/cache_line.hpp"
#include "troupe/channel.hpp"
#include "troupe/outcome.hpp"

// The state of the machine that decides the course of every run, in one process or in a cluster.
// Only moves change it: see moves.hpp. Drivers read it, under their link's lock.
namespace troupe::detail {

class LocalRun;
class RoleDriver;
struct Mailbox;
struct Participant;
struct RunState;

// A process that has players in a run. Without a cluster there is only site 0.
using Site = std::int64_t;

// What the machine wants of a participant, on behalf of its whole site.
enum class Order : std::uint8_t {
  nothing,
  check_guards,  // Answer with GuardsChecked. With no guards, that only confirms the cast.
  watch_guard,   // Send RecheckGuards when the false guard may have changed.
  pledge,        // For a chooser itself: answer with Pledge or Decline.
  take_step,     // The one that the run's protocol has come to.
};

// One player's place in one interaction, from its enrolment until it leaves.
struct Participant : ListLink<>, ListLink<Mailbox> {
  enum class Standing : std::uint8_t { arriving, queued, playing, rejected, gone };

  Participant(RunState& its_run, std::size_t its_role, Participant* its_outer,
              Site its_site) noexcept
      : run{its_run},
        role{its_role},
        outer{its_outer},
        root{its_outer != nullptr ? its_outer->root : *this},
        site{its_site} {}

  // The run whose players alone could let this player go on, as far as the machine knows; or null.
  [[nodiscard]] RunState* helpers() const noexcept {
    if (root.waits_within != nullptr) return root.waits_within;
    const Participant* innermost = &root;
    while (innermost->inner != nullptr) innermost = innermost->inner;
    const bool has_stopped = innermost->standing == Standing::playing && !innermost->performing &&
                             innermost->order == Order::nothing;
    return has_stopped ? &innermost->run : nullptr;
  }

  RunState& run;
  const std::size_t role;
  Participant* const outer;  // The same player in the enclosing run.
  Participant& root;         // And in the top-level one.
  const Site site;

  Standing standing = Standing::arriving;
  Order order = Order::nothing;
  int priority = 0;
  std::uint32_t offer = 0;    // Its place in its chooser's list.
  std::uint64_t chooser = 0;  // Its player's id, if this is one of several offers.
  bool shielded = false;      // From the interruption of the enclosing stage.
  bool timed = false;         // Its entry has a deadline.
  bool performing = false;    // From the start of a stage until its role has stopped.
  std::size_t site_index = 0;
  Participant* inner = nullptr;  // The same player in a nested run that has started.
  std::shared_ptr<const Rejected> rejection;

  // Its latest request to a channel. While that waits, `mailbox` has it in one of its lines.
  std::uint64_t request = 0;
  Mailbox* mailbox = nullptr;
  bool sending = false;
  std::unique_ptr<Message> message;  // Yet to be sent, or just received.

  // These two are kept in `root`. The first is the run whose players alone could end its wait for a
  // channel or a nested entry.
  RunState* waits_within = nullptr;
  bool waits_for_lock = false;

  // Not part of the state.
  RoleDriver* driver = nullptr;  // Null if the player is in another process, or has left.
  Participant* next_told = nullptr;
  bool told = false;
};

// The buffer behind one channel of one run.
struct Mailbox {
  std::shared_ptr<const ChannelId> channel;
  List<Message> messages;
  std::size_t size = 0;
  List<Participant, Mailbox> senders;
  List<Participant, Mailbox> receivers;
};

// The players that one site has in a cast.
struct SiteState {
  Site id = 0;
  Participant* leader =
      nullptr;  // Takes the site's next step. Null once the site is out of the run.
  bool awaited = false;
  bool voted = false;
  std::uint64_t stalled_at = 0;  // The family's progress when it last found its players stuck.
};

// In place of a compensation's number: the step only waits for the reset of a switch.
inline constexpr std::uint64_t no_compensation = 0;

// A compensation, which its driver knows by the number.
struct UndoEntry {
  std::uint64_t number = 0;
  std::size_t role = 0;
};

// Why a site's preconditions and guards keep a cast out.
struct GuardObjection {
  std::size_t rank = 0;  // Of the check, among all those of the interaction.
  // Only a player inside this many of the enclosing runs, from the top, could open the guard.
  std::size_t closed_runs = 0;
  std::shared_ptr<const Rejected> rejection;  // Null if the cast may wait.
};

// What a top-level run shares with those nested in it.
struct FamilyState {
  std::uint64_t progress = 0;  // Counts whatever could end a stall.
  std::size_t interior_waits = 0;
  std::uint64_t newest_compensation = 0;
};

// The queues for one key of one interaction, within one enclosing run, and the run that is under
// way there. It serves one cast after another.
// Its members are in the order of their use.
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding)
struct RunState {
  enum class Phase : std::uint8_t { casting, checking_guards, guard_false, running };
  template <class T>
  using Vector = std::vector<T, OwnLines<T>>;

  explicit RunState(const Plan& its_plan);
  ~RunState();
  RunState(const RunState&) = delete;
  RunState& operator=(const RunState&) = delete;

  // Only while it has no participants. `enclosing` is null at the top level.
  void place_in(RunState* enclosing) noexcept;

  [[nodiscard]] bool is_running() const noexcept { return phase == Phase::running; }
  [[nodiscard]] bool is_at(Step step) const noexcept {
    return is_running() && protocol.step() == step;
  }
  // Whether a fault would still count.
  [[nodiscard]] bool is_open() const noexcept {
    return is_running() && protocol.verdict() == Verdict::open;
  }
  [[nodiscard]] bool has_in_cast(const Participant& participant) const noexcept {
    return phase != Phase::casting && cast[participant.role] == &participant;
  }

  const Plan& plan;
  RunState* parent = nullptr;
  std::size_t depth = 0;
  FamilyState own_family;
  FamilyState* family = &own_family;

  Phase phase = Phase::casting;
  std::uint64_t epoch = 0;  // Counts rounds of guards and steps.
  Vector<List<Participant>> queues;
  std::size_t filled_queues = 0;
  Vector<Participant*> cast;  // By role. Null for one that is lost, or has finished.
  Vector<SiteState> sites;
  std::size_t awaited_sites = 0;

  std::optional<GuardObjection> guard_objection;  // The first by rank, in this round.
  std::size_t objecting_site = 0;
  bool guard_was_false = false;  // For this cast.

  // See choosers.cpp.
  bool has_choosers = false;    // In the cast.
  bool guards_delayed = false;  // In this round.
  Participant* asked_chooser = nullptr;

  Protocol protocol;
  std::uint64_t stage_epoch = 0;  // In which the latest stage began.
  bool interrupted = false;
  bool stop_requested = false;
  std::optional<Raising> failed_assertion;  // The first by rank, in this stage.
  std::size_t failed_assertion_rank = 0;
  std::uint64_t timestamp = 0;  // Later than that of every vote.

  std::vector<Raising> raised;  // Not yet resolved.
  std::size_t resolving = 0;    // How many of those the step under way resolves.
  NodeIndex proposed_node = none;
  std::uint64_t resolutions = 0;  // How many there have been; the next two tell of the latest.
  NodeIndex resolved_node = node::universal;
  bool resolved_as_abandoned = false;
  bool lost_deadlock = false;     // So a rollback must let go of its locks.
  bool inherits_failure = false;  // A compensation threw in a nested run.

  std::vector<UndoEntry> compensations;  // Oldest first.
  std::uint64_t compensating = 0;        // The number of the one under way.
  std::vector<Raising> compensation_errors;
  bool compensation_threw = false;
  bool reset_awaited = false;  // By every site, after a switch that defers compensations.
  // It is undone only with the enclosing run, which has taken its effects and compensations.
  bool undone_later = false;

  std::vector<std::unique_ptr<Mailbox>> mailboxes;  // Kept from run to run.
  std::size_t mailboxes_used = 0;

  std::string stall_description;  // By the sites that have found their players stuck.
  Participant* stall_lock_victim = nullptr;

  // Not part of the state.
  LocalRun* local = nullptr;    // Null unless this process has a player here.
  bool memory_ran_out = false;  // So a fault or an error has been dropped.
  std::size_t last_seen_free = 0;
  RunState* next_changed = nullptr;
  bool changed = false;
  // Destroying a message runs the application's code, which the machine leaves to others.
  List<Message> unread_messages;
};

}  // namespace troupe::detail
