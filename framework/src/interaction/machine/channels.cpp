// A request to a channel is answered at once if it can be, and otherwise waits its turn.

#include "interaction/machine/transitions.hpp"

namespace troupe::detail {
namespace machine {
namespace {

[[nodiscard]] Mailbox* find_mailbox(RunState& run, const move::Channel& channel) noexcept {
  for (std::size_t index = 0; index < run.mailboxes_used; ++index) {
    if (run.mailboxes[index]->channel == channel) return run.mailboxes[index].get();
  }
  return nullptr;
}

[[nodiscard]] Mailbox& open_mailbox(RunState& run, const move::Channel& channel) {
  if (Mailbox* const open = find_mailbox(run, channel)) return *open;
  if (run.mailboxes_used == run.mailboxes.size())
    run.mailboxes.push_back(std::make_unique<Mailbox>());
  Mailbox& mailbox = *run.mailboxes[run.mailboxes_used++];
  mailbox.channel = channel;
  return mailbox;
}

void answer(Participant& who, Orders& orders) noexcept {
  leave_mailbox(who);
  unblock(who);
  orders.tell(who);
}

void serve(Mailbox& mailbox, Orders& orders) noexcept {
  for (;;) {
    if (!mailbox.senders.empty() && mailbox.size < mailbox.channel->capacity) {
      Participant& sender = *mailbox.senders.front();
      mailbox.messages.push_back(*sender.message.release());
      ++mailbox.size;
      answer(sender, orders);
    } else if (!mailbox.receivers.empty() && mailbox.size > 0) {
      Participant& receiver = *mailbox.receivers.front();
      receiver.message.reset(mailbox.messages.pop_front());
      --mailbox.size;
      answer(receiver, orders);
    } else {
      return;
    }
  }
}

void line_up(Participant& who, RunState& run, Mailbox& mailbox, Orders& orders) noexcept {
  who.mailbox = &mailbox;
  (who.sending ? mailbox.senders : mailbox.receivers).push_back(who);
  block(who, run);
  serve(mailbox, orders);
}

void return_to_front(RunState& run, const move::Channel& channel, std::unique_ptr<Message>& message,
                     Orders& orders) noexcept {
  Mailbox* const mailbox = find_mailbox(run, channel);
  if (mailbox == nullptr) return;
  mailbox->messages.push_front(*message.release());
  ++mailbox->size;
  serve(*mailbox, orders);
}

[[nodiscard]] bool may_request(const Participant& who, const RunState& run) noexcept {
  const bool is_there = who.standing == Participant::Standing::queued ||
                        who.standing == Participant::Standing::playing;
  return is_there && who.mailbox == nullptr && run.is_at(Step::perform);
}

}  // namespace

void leave_mailbox(Participant& who) noexcept {
  Mailbox& mailbox = *std::exchange(who.mailbox, nullptr);
  (who.sending ? mailbox.senders : mailbox.receivers).erase(who);
}

[[gnu::noinline]] void empty_mailboxes(RunState& run) noexcept {
  while (run.mailboxes_used > 0) {
    Mailbox& mailbox = *run.mailboxes[--run.mailboxes_used];
    while (!mailbox.messages.empty()) run.unread_messages.push_back(*mailbox.messages.pop_front());
    while (!mailbox.senders.empty()) leave_mailbox(*mailbox.senders.front());
    while (!mailbox.receivers.empty()) leave_mailbox(*mailbox.receivers.front());
    mailbox.size = 0;
    mailbox.channel.reset();
  }
}

}  // namespace machine

void apply(move::Send& move, Orders& orders) {
  Participant& who = *move.who;
  if (!machine::may_request(who, *move.run)) return;
  Mailbox& mailbox = machine::open_mailbox(*move.run, *move.channel);
  who.request = move.request;
  who.sending = true;
  who.message = std::move(move.message);
  machine::line_up(who, *move.run, mailbox, orders);
}

void apply(move::Receive& move, Orders& orders) {
  Participant& who = *move.who;
  if (!machine::may_request(who, *move.run)) return;
  Mailbox& mailbox = machine::open_mailbox(*move.run, *move.channel);
  who.request = move.request;
  who.sending = false;
  who.message.reset();
  machine::line_up(who, *move.run, mailbox, orders);
}

// A message that was never sent stays with `who`, which shows that it was not.
void apply(move::CancelRequest& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  if (who.mailbox != nullptr) return machine::answer(who, orders);
  if (!who.sending && who.message)
    machine::return_to_front(*move.run, *move.channel, who.message, orders);
}

void apply(move::PutBack& move, Orders& orders) noexcept {
  machine::return_to_front(*move.run, *move.channel, move.message, orders);
}

}  // namespace troupe::detail
