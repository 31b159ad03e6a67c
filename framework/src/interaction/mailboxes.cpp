#include "interaction/mailboxes.hpp"

#include <utility>

#include "interaction/run.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

// Returns false if the wait must end in an exception.
bool wait_turn(Seat& seat, Section& section, WaitQueue& queue, const ChannelId& channel,
               const char* what) noexcept {
  // The Act may be that of an enclosing role, so the player's own seat need not be `seat`.
  Seat& innermost = *Seat::of(seat.player);
  Waiter waiter{seat.player, seat.player.receptive(), what, channel.name};
  queue.push_back(waiter);
  innermost.block({&waiter, &innermost, &seat.run, nullptr, true}, section);
  const WaitResult result = innermost.unlock_and_wait(waiter, section, never);
  section.lock();
  innermost.unblock();
  if (queue.contains(waiter)) queue.erase(waiter);
  return result == WaitResult::woken && innermost.deadlock.empty();
}

}  // namespace

ChannelId::ChannelId(std::string channel_name, std::size_t channel_capacity)
    : name{std::move(channel_name)}, capacity{channel_capacity} {
  if (name.empty()) throw UsageError{"a channel needs a name"};
  if (capacity == 0) throw UsageError{"channel " + quoted(name) + " needs a capacity of 1 or more"};
}

bool Mailboxes::put(Seat& seat, const Id& channel, std::unique_ptr<Message>& message) {
  Section section{seat.run.family()};
  Mailbox& mailbox = open(channel);
  while (mailbox.size >= channel->capacity) {
    if (!wait_turn(seat, section, mailbox.senders, *channel, "room in the channel")) return false;
  }
  mailbox.messages.push_back(*message.release());
  ++mailbox.size;
  section.wakeups.claim_next(mailbox.receivers);
  return true;
}

std::unique_ptr<Message> Mailboxes::take(Seat& seat, const Id& channel) {
  Section section{seat.run.family()};
  Mailbox& mailbox = open(channel);
  while (mailbox.size == 0) {
    if (!wait_turn(seat, section, mailbox.receivers, *channel, "a message on the channel"))
      return {};
  }
  --mailbox.size;
  section.wakeups.claim_next(mailbox.senders);
  return std::unique_ptr<Message>{mailbox.messages.pop_front()};
}

void Mailboxes::put_back(Seat& seat, const Id& channel, std::unique_ptr<Message> message) noexcept {
  Section section{seat.run.family()};
  Mailbox& mailbox = open(channel);
  mailbox.messages.push_front(*message.release());
  ++mailbox.size;
  section.wakeups.claim_next(mailbox.receivers);
}

Mailboxes::Mailbox& Mailboxes::open(const Id& channel) {
  for (std::size_t i = 0; i < used_; ++i) {
    if (mailboxes_[i]->channel == channel) return *mailboxes_[i];
  }
  if (used_ == mailboxes_.size()) mailboxes_.push_back(std::make_unique<Mailbox>());
  Mailbox& mailbox = *mailboxes_[used_++];
  mailbox.channel = channel;
  return mailbox;
}

void Mailboxes::clear_used() noexcept {
  while (used_ > 0) {
    Mailbox& mailbox = *mailboxes_[--used_];
    while (!mailbox.messages.empty()) delete mailbox.messages.pop_front();
    mailbox.size = 0;
    mailbox.channel.reset();
  }
}

}  // namespace troupe::detail
