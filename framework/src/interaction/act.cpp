#include "troupe/act.hpp"

#include <utility>

#include "interaction/run.hpp"
#include "interaction/stop_relay.hpp"

namespace troupe {
namespace {

using detail::PlayerState;
using detail::Seat;

void require_body(const Seat& seat, const char* what) {
  if (seat.in_body) return;
  throw UsageError{seat.describe() + ": only a role's body can " + what +
                   ", not an assertion or a compensation"};
}

// Throws whatever ended a wait on a channel.
[[noreturn, gnu::always_inline]] inline void give_up(PlayerState& player) {
  std::string& deadlock = Seat::of(player)->deadlock;
  if (deadlock.empty()) player.deliver();
  throw Deadlock{std::exchange(deadlock, {})};
}

}  // namespace

Seat& Act::own_seat() const {
  const PlayerState& caller = PlayerState::current();
  if (&caller == &seat_.player) return seat_;
  throw UsageError{caller.describe() + " uses the Act of another player, in " +
                   seat_.run.script().name + "; each role must use the Act passed to its own body"};
}

Act& Act::innermost() { return Seat::of(PlayerState::current())->act; }

void Act::put(const ChannelId& channel, std::unique_ptr<detail::Message> message) {
  Seat& seat = own_seat();
  require_body(seat, "send");
  seat.player.checkpoint();
  if (!seat.run.mailboxes().put(seat, channel, message)) give_up(seat.player);
}

std::unique_ptr<detail::Message> Act::take(const ChannelId& channel) {
  Seat& seat = own_seat();
  require_body(seat, "receive");
  seat.player.checkpoint();
  detail::Message* const message = seat.run.mailboxes().take(seat, channel).release();
  if (message == nullptr) give_up(seat.player);
  return std::unique_ptr<detail::Message>{message};
}

void Act::add_compensation(std::unique_ptr<detail::Task> compensation) {
  Seat& seat = own_seat();
  require_body(seat, "register a compensation");
  seat.player.allow_preemption();
  seat.report_compensation(Event::Kind::undo_registered,
                           seat.run.add_compensation(seat, std::move(compensation)));
}

void Act::journal(std::unique_ptr<detail::JournalledTask> compensation) {
  const Seat& seat = own_seat();
  require_body(seat, "register a compensation");
  seat.player.require_may_wait();
  const detail::Run* top = &seat.run;
  while (top->parent() != nullptr) top = top->parent();
  const detail::Script& script = seat.run.script();
  compensation->record(
      {top->script().name, top->key(), script.name, script.roles[seat.role]->name});
  add_compensation(std::move(compensation));
}

std::stop_token Act::stop_token() {
  Seat& seat = own_seat();
  require_body(seat, "take a stop token");
  if (!seat.stop_relay) seat.stop_relay = std::make_unique<detail::StopRelay>(seat);
  return seat.run.stop_token();
}

const Resolution& Act::cause() const {
  const Seat& seat = own_seat();
  if (!seat.run.history().empty()) return seat.run.history().back();
  throw UsageError{seat.describe() +
                   " asks for its cause, but nothing has been raised yet; only a "
                   "handler, a retry or a compensation has one"};
}

unsigned Act::attempt() const { return own_seat().run.protocol().attempt(); }

const std::string& Act::key() const { return own_seat().run.key(); }

}  // namespace troupe
