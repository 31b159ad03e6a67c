#include "interaction/seat.hpp"

#include <algorithm>
#include <utility>

#include "interaction/role_wait.hpp"
#include "interaction/run.hpp"
#include "interaction/stall.hpp"
#include "interaction/stop_relay.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

LogLevel level_of(const Event& event) noexcept {
  using enum Event::Kind;
  const bool fault = event.kind == role_raised || event.kind == raised || event.kind == resolved;
  const bool abnormal = event.kind == run_ended && event.detail != to_string(Verdict::normal);
  return fault || abnormal || event.kind == withdrawn ? LogLevel::info : LogLevel::debug;
}

}  // namespace

Seat::Seat(PlayerState& own_player, Run& own_run, std::size_t own_role, void* own_object) noexcept
    : Part{own_player, nullptr},
      run{own_run},
      role{own_role},
      object{own_object},
      outer{of(player)},
      outside_signals{player.receptive()},
      inherited_age{take_inherited_age(player, run.depth())},

      observers{outer != nullptr ? outer->observers : ObserverRegistry::of(player).observers()},
      outside_alarm{player.alarm},
      root_{outer != nullptr ? outer->root_ : *this},
      outside_unshielded_{std::exchange(player.unshielded, outside_signals | run.signal())},
      outside_uncaught_{std::exchange(player.uncaught_at_entry, player.uncaught())},
      outside_transaction_{transaction_of(player)} {
  player.enclosure = this;
}

Seat::~Seat() {
  if (outer == nullptr) player.urgent.store(false, std::memory_order_relaxed);
  player.enclosure = outer;
  player.alarm = outside_alarm;
  player.unshielded = outside_unshielded_;
  player.uncaught_at_entry = outside_uncaught_;
  player.transaction = outside_transaction_;
}

std::string Seat::describe() const {
  return describe_part(run.script(), run.key(), run_id != 0 ? std::to_string(run_id) : "", stage,
                       role);
}

bool Seat::put(const Channel& channel, std::unique_ptr<Message>& message) {
  return run.mailboxes().put(*this, channel, message);
}

std::unique_ptr<Message> Seat::take(const Channel& channel) {
  return run.mailboxes().take(*this, channel);
}

void Seat::put_back(const Channel& channel, std::unique_ptr<Message> message) noexcept {
  run.mailboxes().put_back(*this, channel, std::move(message));
}

void Seat::add_compensation(std::unique_ptr<Task> task) {
  player.allow_preemption();
  report_compensation(Event::Kind::undo_registered, run.add_compensation(*this, std::move(task)));
}

JournalledTask::Origin Seat::origin() const {
  return {root_.run.script().name, root_.run.key(), run.script().name,
          run.script().roles[role]->name};
}

std::stop_token Seat::stop_token() {
  if (!stop_relay) stop_relay = std::make_unique<StopRelay>(*this);
  return run.stop_token();
}

std::span<const Resolution> Seat::history() const { return run.history(); }

unsigned Seat::attempt() const { return run.protocol().attempt(); }

const std::string& Seat::key() const { return run.key(); }

void Seat::ring(TimePoint time) noexcept {
  Section section{run.family()};
  player.alarm = expire_stages(time, section);
}

TimePoint Seat::expire_stages(TimePoint time, Effects& effects) noexcept {
  TimePoint next = never;
  for (const Seat* seat = this; seat != nullptr; seat = seat->outer) {
    if (seat->seated) next = std::min(next, seat->run.expire(time, effects));
  }
  return next;
}

void Seat::wake(Effects& effects) noexcept {
  if (waiter_ != nullptr && ((!watching && !in_wait_graph_ && waiter_->wake_if_local()) ||
                             effects.wakeups.claim(*waiter_)))
    end_wait();
}

WaitResult Seat::await(Waiter& waiter, Section& section, TimePoint deadline) noexcept {
  waiter_ = &waiter;
  return unlock_and_wait(waiter, section, deadline);
}

WaitResult Seat::await_lane(Waiter& waiter, Section& section,
                            TrackedWait::WayOut way_out) noexcept {
  waiter_ = &waiter;
  in_wait_graph_ = true;
  return wait_for_lane(*this, waiter, section, way_out);
}

WaitResult Seat::unlock_and_wait(Waiter& waiter, Section& section, TimePoint deadline) noexcept {
  in_wait_graph_ = (player.possessions > 0 || run.family().owners_waits.size.load() > 0) &&
                   blockage().waiter == &waiter;
  if (in_wait_graph_) [[unlikely]] {
    return wait_among_owners(*this, waiter, section, deadline);
  }
  section.unlock();
  return waiter.wait(deadline);
}

void Seat::end_wait() noexcept {
  waiter_ = nullptr;
  unblock();
}

void Seat::block(const Blockage& blockage, Effects& effects) noexcept {
  unblock();
  root_.blockage_ = blockage;
  Family& family = run.family();
  if (blockage.interior) ++family.interior_waits;
  if (family.interior_waits > 0) break_stall(*this, effects);
}

void Seat::unblock() noexcept {
  if (root_.blockage_.waiter == nullptr) return;
  if (root_.blockage_.interior) --run.family().interior_waits;
  root_.blockage_.waiter = nullptr;
}

Event Seat::event(Event::Kind kind, std::string_view exception,
                  std::string_view detail) const noexcept {
  const Script& script = run.script();
  return {.kind = kind,
          .time = now(),
          .interaction = script.outline.get(),
          .key = run.key(),
          .run = run_id,
          .parent = outer != nullptr ? outer->run_id : 0,
          .stage = stage,
          .role = script.roles[role]->name,
          .player = player.name,
          .player_id = player.id,
          .exception = exception,
          .detail = detail,
          .number = 0};
}

[[gnu::noinline]] void Seat::publish(Event::Kind kind, std::string_view exception,
                                     std::string_view detail, bool for_run) const noexcept {
  Event made = event(kind, exception, detail);
  if (for_run) {
    made.role = made.player = {};
    made.player_id = 0;
  }
  publish(made);
}

void Seat::report_compensation(Event::Kind kind, std::uint64_t number,
                               const Raised* error) const noexcept {
  if (!observed()) return;
  Event numbered =
      error != nullptr ? event(kind, error->exception, error->message) : event(kind, {}, {});
  numbered.number = number;
  publish(numbered);
}

void Seat::introduce(const Observers& audience) const noexcept {
  if (!audience || audience == observers) return;
  for (const std::shared_ptr<Observer>& observer : *audience) {
    if (observers && std::ranges::find(*observers, observer) != observers->end()) continue;
    observer->on_event(event(Event::Kind::enrolled, {}, {}));
  }
}

void Seat::publish(const Event& event) const noexcept {
  if (observers) {
    for (const std::shared_ptr<Observer>& observer : *observers) observer->on_event(event);
  }
  if (const LogLevel level = level_of(event); is_logged(level)) {
    if_memory_allows([&] {
      std::string line{to_string(event.kind)};
      if (!event.exception.empty()) line += " " + quoted(event.exception);
      if (!event.detail.empty()) append_item(line, event.detail, ": ");
      log(level, line);
    });
  }
}

}  // namespace troupe::detail
