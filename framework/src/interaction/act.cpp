#include "troupe/act.hpp"

#include <utility>

#include "interaction/part.hpp"

namespace troupe {
namespace {

using detail::Part;
using detail::PlayerState;

Part& in_body(Part& part, const char* what) {
  if (part.in_body) return part;
  throw UsageError{part.describe() + ": only a role's body can " + what +
                   ", not an assertion or a compensation"};
}

// Throws whatever ended a wait on a channel.
[[noreturn, gnu::always_inline]] inline void give_up(PlayerState& player) {
  std::string& deadlock = Part::of(player)->deadlock;
  if (deadlock.empty()) player.deliver();
  throw Deadlock{std::exchange(deadlock, {})};
}

}  // namespace

Part& Act::own_part() const {
  const PlayerState& caller = PlayerState::current();
  if (&caller == &part_.player) return part_;
  throw UsageError{caller.describe() + " uses the Act of another player, in " +
                   std::string{part_.origin().interaction} +
                   "; each role must use the Act passed to its own body"};
}

Act& Act::innermost() {
  if (Part* const part = Part::of(PlayerState::current())) return part->act;
  throw Error{"a compensation takes an Act, but its players have already left the run"};
}

void Act::put(const ChannelId& channel, std::unique_ptr<detail::Message> message) {
  Part& part = in_body(own_part(), "send");
  part.player.checkpoint();
  if (!part.put(channel, message)) give_up(part.player);
}

std::unique_ptr<detail::Message> Act::take(const ChannelId& channel) {
  Part& part = in_body(own_part(), "receive");
  part.player.checkpoint();
  detail::Message* const message = part.take(channel).release();
  if (message == nullptr) give_up(part.player);
  return std::unique_ptr<detail::Message>{message};
}

void Act::put_back(const ChannelId& channel, std::unique_ptr<detail::Message> message) noexcept {
  part_.put_back(channel, std::move(message));
}

void Act::add_compensation(std::unique_ptr<detail::Task> compensation) {
  in_body(own_part(), "register a compensation").add_compensation(std::move(compensation));
}

void Act::journal(std::unique_ptr<detail::JournalledTask> compensation) {
  Part& part = in_body(own_part(), "register a compensation");
  part.player.require_may_wait();
  compensation->record(part.origin());
  part.add_compensation(std::move(compensation));
}

std::stop_token Act::stop_token() { return in_body(own_part(), "take a stop token").stop_token(); }

const Resolution& Act::cause() const {
  const Part& part = own_part();
  if (!part.history().empty()) return part.history().back();
  throw UsageError{part.describe() +
                   " asks for its cause, but nothing has been raised yet; only a handler, a retry "
                   "or a compensation has one"};
}

unsigned Act::attempt() const { return own_part().attempt(); }

const std::string& Act::key() const { return own_part().key(); }

}  // namespace troupe
