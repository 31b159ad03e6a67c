#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "interaction/family.hpp"
#include "interaction/part.hpp"
#include "runtime/log_level.hpp"
#include "runtime/observer_registry.hpp"
#include "runtime/tracked_wait.hpp"
#include "troupe/act.hpp"

namespace troupe::detail {

class Run;
class Seat;
class StopRelay;

// What a waiting player is told to do next.
enum class Order : std::uint8_t { wait, perform, lead, leave, rejected };

// A wait that, as far as is known, only another player of the same family can end.
struct Blockage {
  Waiter* waiter = nullptr;
  Seat* seat = nullptr;
  const Run* run = nullptr;  // Whose players could end it. Null for a lock.
  TrackedWait* lock = nullptr;
  bool interior = false;  // False at the end of a stage.
};

// One player's place in one interaction, for the length of a call to `play`. It lives on that
// player's stack, and is the player's enclosure meanwhile.
class Seat final : public Part, public ListLink<> {
 public:
  // `own_run` is the run that the player hopes to join; it is reused from one cast to the next.
  Seat(PlayerState& own_player, Run& own_run, std::size_t own_role, void* own_object) noexcept;
  ~Seat();
  Seat(const Seat&) = delete;
  Seat& operator=(const Seat&) = delete;

  // Null if the player is not inside `play`.
  [[nodiscard]] static Seat* of(const PlayerState& player) noexcept {
    return static_cast<Seat*>(player.enclosure);
  }

  [[nodiscard]] std::string describe() const override;
  void ring(TimePoint time) noexcept override;

  [[nodiscard]] bool put(const Channel& channel, std::unique_ptr<Message>& message) override;
  [[nodiscard]] std::unique_ptr<Message> take(const Channel& channel) override;
  void put_back(const Channel& channel, std::unique_ptr<Message> message) noexcept override;
  void add_compensation(std::unique_ptr<Task> task) override;
  [[nodiscard]] JournalledTask::Origin origin() const override;
  [[nodiscard]] std::stop_token stop_token() override;
  [[nodiscard]] std::span<const Resolution> history() const override;
  [[nodiscard]] unsigned attempt() const override;
  [[nodiscard]] const std::string& key() const override;

  // The rest of the functions need the family's lock.

  // Raises Timeout in those of the player's stages that are due, and returns the next deadline.
  TimePoint expire_stages(TimePoint time, Effects& effects) noexcept;

  // Wakes the player if it is in `await`.
  void wake(Effects& effects) noexcept;
  void instruct(Order next, Effects& effects) noexcept {
    order.store(next, std::memory_order_release);
    wake(effects);
  }

  // Lets go of the lock and waits for `wake`. Unless `wake` was the cause, lock again and call
  // `end_wait` before `waiter` is destroyed.
  [[nodiscard]] WaitResult await(Waiter& waiter, Section& section, TimePoint deadline) noexcept;
  // The same with no deadline, for a seat that waits for its lane's occupants.
  [[nodiscard]] WaitResult await_lane(Waiter& waiter, Section& section,
                                      TrackedWait::WayOut way_out) noexcept;
  void end_wait() noexcept;
  // The same for a wait that its own waker ends.
  [[nodiscard]] WaitResult unlock_and_wait(Waiter& waiter, Section& section,
                                           TimePoint deadline) noexcept;

  // Declares the coming wait a blockage, and deals with the stall that it may complete.
  void block(const Blockage& blockage, Effects& effects) noexcept;
  void unblock() noexcept;
  [[nodiscard]] const Blockage& blockage() const noexcept { return root_.blockage_; }
  [[nodiscard]] bool waiting() const noexcept { return waiter_ != nullptr; }

  // Not under the lock, since they run observers.
  [[nodiscard]] bool observed() const noexcept { return observers || is_logged(LogLevel::info); }
  [[gnu::always_inline]] void report(Event::Kind kind, std::string_view exception = {},
                                     std::string_view detail = {}) const noexcept {
    if (observed()) [[unlikely]] {
      publish(kind, exception, detail, false);
    }
  }
  // The same for an event of the whole run.
  [[gnu::always_inline]] void report_for_run(Event::Kind kind, std::string_view exception = {},
                                             std::string_view detail = {}) const noexcept {
    if (observed()) [[unlikely]] {
      publish(kind, exception, detail, true);
    }
  }
  void report_compensation(Event::Kind kind, std::uint64_t number,
                           const Raised* error = nullptr) const noexcept;
  [[nodiscard]] Event event(Event::Kind kind, std::string_view exception,
                            std::string_view detail) const noexcept;
  // Tells those of `audience` that came too late for it of the enrolment.
  void introduce(const Observers& audience) const noexcept;
  void publish(const Event& event) const noexcept;

  Run& run;
  const std::size_t role;
  void* const object;
  Seat* const outer;
  // The signals that could interrupt the player just outside `play`.
  const Signals outside_signals;
  const std::uint64_t inherited_age;

  // Guarded by the family's lock. The player may also read what came with its latest order.
  std::atomic<Order> order{Order::wait};
  Seat* inner = nullptr;    // The player's seat in a nested run that has started.
  bool seated = false;      // From the start of the run to its end.
  bool performing = false;  // From the start of a stage until the role has stopped.
  bool lost = false;
  bool watching = false;  // A change to an object may end its wait too.
  TimePoint entry_deadline = never;
  StepMark arrival;  // When it enrolled, or its role stopped.

  std::shared_ptr<const Rejected> rejection;
  std::shared_ptr<const Ending> ending;
  std::uint64_t commit_timestamp = 0;
  std::uint64_t victim_age = 0;

  // The player's own.

  Observers observers;
  std::uint64_t run_id = 0;
  StageIndex stage = body_stage;

  std::unique_ptr<StopRelay> stop_relay;
  const TimePoint outside_alarm;

 private:
  void publish(Event::Kind kind, std::string_view exception, std::string_view detail,
               bool for_run) const noexcept;

  Seat& root_;
  Waiter* waiter_ = nullptr;
  bool in_wait_graph_ = false;  // Where another thread may end the wait.
  Blockage blockage_;           // Kept in the player's outermost seat.

  const Signals outside_unshielded_;
  const int outside_uncaught_;
  Transaction* const outside_transaction_;
};

}  // namespace troupe::detail
