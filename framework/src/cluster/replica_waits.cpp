// Entry, channels and stalls; see Replica.

#include <algorithm>

#include "cluster/replica.hpp"
#include "interaction/tree.hpp"
#include "runtime/text.hpp"

namespace troupe::cluster::detail {

void Replica::open(Shape shape, std::string key, std::size_t parent,
                   std::vector<RunState::Entry> cast) {
  if (cast.size() != shape.roles.size()) throw ClusterError{"its cast does not fit its roles"};
  const std::size_t index = runs_.size();
  const RunState& run =
      runs_.emplace_back(std::move(shape), std::move(key), parent, std::move(cast));
  live_.insert(index);
  for (const RunState::Entry& entry : run.cast) {
    members_[entry.member].admitting = true;
    if (parent != none) members_[entry.member].castings.push_back(index);
  }
  run.shape.guarded ? try_guards(index) : start(index);
}

void Replica::try_guards(std::size_t index) {
  RunState& run = runs_[index];
  ++run.epoch;
  run.blocked = run.shut = false;
  run.tried_at = progress_;
  await_leads(run);
}

void Replica::judge_guards(std::size_t index, const Move& move) {
  RunState& run = runs_[index];
  if (move.epoch != run.epoch) return;
  if (move.kind == Move::Kind::recheck) return try_guards(index);
  if (move.kind == Move::Kind::reject) {
    run.rejection = {move.amount, move.text};
    return close_entry(index, RunState::Phase::rejected);
  }
  if (move.kind == Move::Kind::block) run.blocked = run.was_blocked = true;
  run.shut |= move.kind == Move::Kind::block && move.amount == 1;
  run.awaited.erase(move.member);
  if (run.awaited.empty() && !run.blocked) start(index);
}

// Those of a dissolved cast that have not withdrawn keep their places in the queue.
void Replica::close_entry(std::size_t index, RunState::Phase phase) {
  RunState& run = runs_[index];
  run.phase = phase;
  run.awaited.clear();
  live_.erase(index);
  for (const RunState::Entry& entry : run.cast) {
    members_[entry.member].admitting = false;
    if (phase == RunState::Phase::rejected) forget_wait(entry.member);
  }
  for (const std::size_t member : std::vector{queue_}) {
    if (const std::optional<Move> waiting = members_[member].waiting) match(*waiting);
  }
}

void Replica::withdraw(const Move& move) {
  Member& member = members_[move.member];
  const bool admitting = member.admitting;
  if (!member.lost && !admitting && (!member.waiting || member.waiting->number != move.number))
    return;
  const std::size_t index = member.waiting && !member.castings.empty() ? member.castings.back() : 0;
  forget_wait(move.member);
  member.answered = std::max<std::uint64_t>(move.number, 1);
  if (admitting) close_entry(index, RunState::Phase::dissolved);
}

// Casts a nested run like the one that this enrols for, if it can.
void Replica::match(const Move& like) {
  auto shape = decode<Shape>(like.bytes);
  const auto in_the_way = [&](std::size_t index) {
    return runs_[index].parent == like.run && runs_[index].key == like.text &&
           runs_[index].shape.name == shape.name;
  };
  if (std::ranges::any_of(live_, in_the_way)) return;
  std::vector<RunState::Entry> cast(shape.roles.size(), {none});
  for (const std::size_t member : queue_) {
    const std::optional<Move>& other = members_[member].waiting;
    if (!other || other->run != like.run || other->text != like.text ||
        other->bytes != like.bytes || cast.at(other->amount).member != none)
      continue;
    cast[other->amount] = {member, other->number, other->shielded, other->timed};
  }
  if (std::ranges::count(cast, none, &RunState::Entry::member) == 0)
    open(std::move(shape), like.text, like.run, std::move(cast));
}

void Replica::use_channel(const Move& move) {
  RunState::Mailbox& mailbox = runs_[move.run].mailboxes[move.text];
  forget_wait(move.member);
  members_[move.member].waiting = move;
  mailbox.capacity = move.amount;
  (move.kind == Move::Kind::send ? mailbox.senders : mailbox.receivers).push_back(move.member);
  deliver(mailbox);
}

void Replica::deliver(RunState::Mailbox& mailbox) {
  for (;;) {
    if (!mailbox.senders.empty() && mailbox.messages.size() < mailbox.capacity) {
      const std::size_t sender = mailbox.senders.front();
      mailbox.messages.push_back(members_[sender].waiting.value_or(Move{}).bytes);
      answer(sender);
    } else if (!mailbox.receivers.empty() && !mailbox.messages.empty()) {
      const std::size_t receiver = mailbox.receivers.front();
      answer(receiver);
      members_[receiver].message = std::move(mailbox.messages.front());
      mailbox.messages.pop_front();
    } else {
      return;
    }
  }
}

// A message that crossed with the cancellation of its receipt goes back.
void Replica::cancel(const Move& move) {
  Member& member = members_[move.member];
  forget_wait(move.member);
  if (member.answered != move.number || member.message.empty()) return;
  RunState::Mailbox& mailbox = runs_[move.run].mailboxes[move.text];
  mailbox.messages.push_front(std::exchange(member.message, {}));
  deliver(mailbox);
}

void Replica::answer(std::size_t member) {
  Member& own = members_[member];
  if (own.waiting) own.answered = own.waiting->number;
  own.message.clear();
  own.deadlock.clear();
  forget_wait(member);
}

void Replica::forget_wait(std::size_t member) {
  members_[member].admitting = false;
  const std::optional<Move> move = std::exchange(members_[member].waiting, std::nullopt);
  if (!move) return;
  std::erase(queue_, member);
  auto& mailboxes = runs_[move->run].mailboxes;
  if (const auto found = mailboxes.find(move->text); found != mailboxes.end()) {
    std::erase(found->second.senders, member);
    std::erase(found->second.receivers, member);
  }
}

// Whether only another player of that run could let it go on. Nested runs come later in `runs_`.
bool Replica::is_stuck(std::size_t member, std::size_t index) const {
  const Member& own = members_[member];
  const RunState& innermost = runs_[own.run];
  if (own.lost) return true;
  if (!own.waiting)
    return innermost.protocol.step() == Step::perform && !innermost.awaited.contains(member);
  if (own.admitting &&
      (!runs_[own.castings.back()].shut || !runs_[own.castings.back()].awaited.empty()))
    return false;
  return !own.waiting->timed && own.waiting->run >= index &&
         (own.waiting->shielded || !innermost.is_interrupted());
}

std::string Replica::describe_stall(const RunState& run) const {
  std::string text;
  for (std::size_t role = 0; role < run.cast.size(); ++role) {
    const std::optional<Move>& move = members_[run.cast[role].member].waiting;
    std::string what = "the other roles";
    if (move)
      what =
          (move->kind == Move::Kind::send ? "room in the channel " : "a message on the channel ") +
          quoted(move->text);
    if (move && move->kind == Move::Kind::enrol)
      what = "entry to the interaction " + quoted(decode<Shape>(move->bytes).name);
    append_item(text,
                run.shape.name + " role " + quoted(run.shape.roles[role]) + " waits for " + what,
                "; ");
  }
  return "deadlock: " + text.substr(0, limit::message);
}

// A role may have opened a guard just before it stopped, so guards are tried once more after that.
bool Replica::confirm_guards(const RunState& run) {
  bool confirmed = true;
  for (const RunState::Entry& entry : run.cast) {
    const Member& member = members_[entry.member];
    if (!member.admitting || runs_[member.castings.back()].tried_at == progress_) continue;
    try_guards(member.castings.back());
    confirmed = false;
  }
  return confirmed;
}

void Replica::break_stalls() {
  for (const std::size_t index : std::vector<std::size_t>(live_.rbegin(), live_.rend())) {
    const RunState& run = runs_[index];
    const auto stalled = [&] {
      return run.phase == RunState::Phase::running && run.protocol.step() == Step::perform &&
             std::ranges::all_of(run.cast, [&](const RunState::Entry& entry) {
               return is_stuck(entry.member, index);
             });
    };
    if (!stalled() || !confirm_guards(run)) continue;
    const std::string message = describe_stall(run);
    if (!run.is_interrupted()) raise(index, built_in(run, node::deadlock, Cause::fault, message));
    // Interruption does not reach waits that are shielded, so one of them must throw.
    const auto victim = std::ranges::find_if(run.cast, [&](const RunState::Entry& entry) {
      return members_[entry.member].waiting.has_value();
    });
    if (victim == run.cast.end() || !stalled()) continue;
    Member& member = members_[victim->member];
    const bool admitting = member.admitting;
    answer(victim->member);
    member.deadlock = message;
    if (admitting) return close_entry(member.castings.back(), RunState::Phase::dissolved);
  }
}

}  // namespace troupe::cluster::detail
