#include "troupe/act.hpp"

#include <utility>

#include "interaction/bounded_compensation.hpp"
#include "interaction/channel_requests.hpp"
#include "interaction/role_driver.hpp"
#include "runtime/text.hpp"

namespace troupe {
namespace {

using detail::PlayerState;
using detail::RoleDriver;

RoleDriver& in_body(RoleDriver& driver, const char* what) {
  if (driver.in_body) return driver;
  throw UsageError{driver.describe() + ": only a role's body can " + what +
                   ", not an assertion or a compensation"};
}

std::unique_ptr<detail::Task> bounded(std::unique_ptr<detail::Task> task,
                                      const UndoOptions* options, const RoleDriver& driver) {
  if (options == nullptr) return task;
  return bound_by(*options, std::move(task), driver);
}

// Throws whatever ended a wait on a channel.
[[noreturn, gnu::always_inline]] inline void give_up(PlayerState& player) {
  std::string& deadlock = RoleDriver::of(player)->deadlock;
  if (deadlock.empty()) player.deliver();
  throw Deadlock{std::exchange(deadlock, {})};
}

}  // namespace

detail::ChannelId::ChannelId(std::string channel_name, std::size_t channel_capacity)
    : name{std::move(channel_name)}, capacity{channel_capacity} {
  if (name.empty()) throw UsageError{"a channel needs a name"};
  if (capacity == 0) throw UsageError{"channel " + quoted(name) + " needs a capacity of 1 or more"};
}

RoleDriver& Act::own_driver() const {
  const PlayerState& caller = PlayerState::current();
  if (&caller == &driver_.player) return driver_;
  throw UsageError{caller.describe() + " uses the Act of another player, in " +
                   std::string{driver_.origin().interaction} +
                   "; each role must use the Act passed to its own body"};
}

Act& Act::innermost() {
  if (RoleDriver* const driver = RoleDriver::of(PlayerState::current())) return driver->act;
  throw Error{"a compensation takes an Act, but its players have already left the run"};
}

void Act::put(const ChannelId& channel, std::unique_ptr<detail::Message> message) {
  RoleDriver& driver = in_body(own_driver(), "send");
  driver.player.checkpoint();
  if (!send_message(driver, channel, message)) give_up(driver.player);
}

std::unique_ptr<detail::Message> Act::take(const ChannelId& channel) {
  RoleDriver& driver = in_body(own_driver(), "receive");
  driver.player.checkpoint();
  detail::Message* const message = receive_message(driver, channel).release();
  if (message == nullptr) give_up(driver.player);
  return std::unique_ptr<detail::Message>{message};
}

void Act::put_back(const ChannelId& channel, std::unique_ptr<detail::Message> message) noexcept {
  put_message_back(driver_, channel, std::move(message));
}

void Act::add_compensation(std::unique_ptr<detail::Task> compensation, const UndoOptions* options) {
  RoleDriver& driver = in_body(own_driver(), "register a compensation");
  const bool has_retry = options != nullptr && options->retry;
  driver.add_compensation(bounded(std::move(compensation), options, driver), has_retry);
}

void Act::journal(std::unique_ptr<detail::JournalledTask> compensation,
                  const UndoOptions* options) {
  RoleDriver& driver = in_body(own_driver(), "register a compensation");
  driver.player.require_may_wait();
  detail::JournalledTask& journalled = *compensation;
  std::unique_ptr<detail::Task> task = bounded(std::move(compensation), options, driver);
  journalled.record(driver.origin());
  driver.add_compensation(std::move(task), true);  // As a restart may repeat it too.
}

void Act::add_resource(std::unique_ptr<detail::KeptResource> resource) {
  const RoleDriver& driver = in_body(own_driver(), "keep a resource");
  if (RoleDriver::of(driver.player) != &driver) {
    throw UsageError{driver.player.describe() +
                     " keeps a resource with the Act of an enclosing role; use its own"};
  }
  driver.keep(std::move(resource));
}

void Act::decide(Decision decision) {
  RoleDriver& driver = in_body(own_driver(), "decide");
  if (driver.stage == detail::body_stage) {
    throw UsageError{driver.describe() +
                     " decides what follows, but only a handler can; throw to reach one"};
  }
  if (decision == Decision::retry && driver.run.script.plan.stages[driver.stage].retries == 0) {
    throw UsageError{driver.describe() +
                     " decides to retry, but its handler has no retry(); give it one, which says "
                     "how often it may"};
  }
  driver.decision = decision;
}

std::stop_token Act::stop_token() {
  return in_body(own_driver(), "take a stop token").stop_token();
}

const Resolution& Act::cause() const {
  const RoleDriver& driver = own_driver();
  if (!driver.run.history.empty()) return driver.run.history.back();
  throw UsageError{driver.describe() +
                   " asks for its cause, but nothing has been raised yet; only a handler, a retry "
                   "or a compensation has one"};
}

unsigned Act::attempt() const { return own_driver().run.attempt; }

const std::string& Act::key() const { return own_driver().run.key; }

}  // namespace troupe
