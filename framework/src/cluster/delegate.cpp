#include "cluster/delegate.hpp"

#include "runtime/text.hpp"

namespace troupe::cluster::detail {

Delegate::Delegate(Venue& own_venue, Session& session, Guest& guest, const Bound& its_bound,
                   std::size_t own_role, void* object, std::string key)
    : Part{PlayerState::current(), &own_venue},
      bound{its_bound},
      role{own_role},
      outer{guest.innermost},
      session_{session},
      guest_{guest},
      object_{object},
      key_{std::move(key)},
      member_{outer != nullptr ? outer->member_ : role},
      depth_{outer != nullptr ? outer->depth_ + 1 : 0},
      inherited_age_{take_inherited_age(player, depth_)},
      signal_{signal::run_at(depth_)},
      outside_signals_{player.receptive()},
      outside_unshielded_{std::exchange(player.unshielded, outside_signals_ | signal_)},
      outside_uncaught_{std::exchange(player.uncaught_at_entry, player.uncaught())},
      outside_transaction_{transaction_of(player)} {
  player.enclosure = this;
  const Locked locked{session_.home.mutex};
  guest_.innermost = this;
  if (outer != nullptr) return;
  guest_.outermost = this;
  guest_.ticket = std::to_string(session_.incarnation) + "-" + std::to_string(++session_.tickets);
  session_.guests[guest_.ticket] = &guest_;
}

Delegate::~Delegate() {
  {
    Locked locked{session_.home.mutex};
    guest_.innermost = outer;
    if (outer == nullptr) session_.guests.erase(guest_.ticket);
    if (session_.has_ended()) locked.ring(session_.home.keeper);
  }
  player.clear(signal_);
  player.enclosure = outer;
  player.unshielded = outside_unshielded_;
  player.uncaught_at_entry = outside_uncaught_;
  player.transaction = outside_transaction_;
}

std::shared_ptr<const Ending> Delegate::attend(Duration patience) {
  Entrant entrant{patience, deadline_after(patience)};
  Locked locked{session_.home.mutex};
  entry_deadline_ = entrant.deadline;
  enter(entrant, locked);
  if (player.end_cancellable_entry())
    static_cast<void>(session_.request_stop(bound.script, {.player = &player}, locked));
  take_part(locked);
  finish(locked);
  if (outer == nullptr) {
    give_up_ticket(entrant, locked, false);
    family().dismiss(member_, locked);
  }
  return share_->ending;
}

std::shared_ptr<const Ending> Delegate::attend_nested(const Bound& nested, std::size_t its_role,
                                                      void* object, const std::string& key,
                                                      Duration patience) {
  return Delegate{*venue, session_, guest_, nested, its_role, object, key}.attend(patience);
}

std::string Delegate::describe() const {
  return describe_part(bound.script, key_, share_ ? share_->contingent->replica->id : "", stage_,
                       role);
}

void Delegate::begin_work(Step step) noexcept {
  working_on_ = step;
  ++steps_begun_;
}

// One that waits inside an interrupted nested run is not to blame.
std::optional<Straggler> Delegate::straggler() const {
  const Step step = working_on_.value_or(Step::wait);
  const bool undoing = step == Step::resolve || step == Step::compensate ||
                       step == Step::roll_back || step == Step::abort;
  const bool overstays =
      step == Step::leave &&
      (now() >= entry_deadline_ || (player.pending() & outside_signals_) != signal::none);
  if (!signalled_ && !undoing && !overstays)
    return outer != nullptr ? outer->straggler() : std::nullopt;
  if (!working_on_) return std::nullopt;
  const Script& script = bound.script;
  return Straggler{
      {reinterpret_cast<std::uintptr_t>(share_.get()), steps_begun_, role},
      {script.name, key_, script.stages[stage_].name, script.roles[role]->name, player.name},
      step};
}

void Delegate::cast_in(const std::shared_ptr<Share>& share) {
  share->objects[role] = object_;
  ++share->present;
  if (inherited_age_ != 0 && (share->age == 0 || inherited_age_ < share->age))
    share->age = inherited_age_;
  castings_.push_back(share);
}

void Delegate::pass_on_interruption(Locked& locked) {
  const bool interrupted = share_ && share_->is_interrupted();
  if (interrupted == std::exchange(signalled_, interrupted)) return;
  if (!interrupted) return static_cast<void>(player.clear(signal_));
  player.send(signal_, locked.wakeups);
  if (share_->stop_source.stop_possible()) locked.stop(share_->stop_source);
}

Move Delegate::own_move(Move::Kind kind) const {
  return {.kind = kind, .run = share_->index, .member = member_, .epoch = epoch_};
}

bool Delegate::request(Move move, Locked& locked) {
  // The Act may be that of an enclosing role.
  Delegate& innermost = *guest_.innermost;
  const Signals signals = player.receptive();
  const std::uint64_t number = move.number = ++guest_.requests;
  move.shielded = (signals & innermost.signal_) == signal::none;
  const Move cancellation{.kind = Move::Kind::cancel,
                          .run = move.run,
                          .member = member_,
                          .number = number,
                          .text = move.text};
  const bool sending = move.kind == Move::Kind::send;
  family().post(std::move(move), locked);
  while (member().answered != number) {
    if (locked.wait(guest_.bell, signals) != WaitResult::interrupted) continue;
    const std::uint64_t posted = family().post(cancellation, locked);
    if (!sending || player.due() != signal::alert) return false;
    // The role may go on after an alert, so it must know whether its message has gone.
    while (!session_.is_back(posted))
      locked.wait(guest_.bell, signal::none, now() + std::chrono::milliseconds{100});
    if (member().answered != number) return false;
  }
  innermost.deadlock = member().deadlock;
  return innermost.deadlock.empty();
}

bool Delegate::put(const Channel& channel, std::unique_ptr<Message>& message) {
  Move move = own_move(Move::Kind::send);
  move.text = channel->name;
  move.amount = channel->capacity;
  move.bytes = bound.carrier_of(*channel).encode(*message);
  if (move.bytes.size() > limit::value) {
    throw UsageError{describe() + " sends " + std::to_string(move.bytes.size()) +
                     " bytes on the channel " + quoted(channel->name) +
                     "; the limit in a cluster is 256 KiB"};
  }
  Locked locked{session_.home.mutex};
  return request(std::move(move), locked);
}

std::unique_ptr<Message> Delegate::take(const Channel& channel) {
  if (auto unread = put_back_.extract(channel)) return std::move(unread.mapped());
  const Carrier& carrier = bound.carrier_of(*channel);
  Move move = own_move(Move::Kind::receive);
  move.text = channel->name;
  move.amount = channel->capacity;
  Locked locked{session_.home.mutex};
  if (!request(std::move(move), locked)) return nullptr;
  const std::string bytes = member().message;
  locked.unlock();
  return carrier.decode(bytes);
}

void Delegate::put_back(const Channel& channel, std::unique_ptr<Message> message) noexcept {
  until_allocated([&] { put_back_[channel] = std::move(message); });
}

// It need not be written at once: it goes out before anything that could follow from the command.
void Delegate::add_compensation(std::unique_ptr<Task> task) {
  Move move = own_move(Move::Kind::undo);
  move.number = ++guest_.requests;
  guest_.compensations[move.number] = std::move(task);
  Locked locked{session_.home.mutex};
  family().has_compensations = true;
  family().post(std::move(move), locked, false);
}

JournalledTask::Origin Delegate::origin() const {
  const Delegate& top = *guest_.outermost;
  return {top.bound.script.name, top.key_, bound.script.name, bound.script.roles[role]->name};
}

std::stop_token Delegate::stop_token() {
  if (!on_runtime_closing_) {
    on_runtime_closing_.emplace(player.runtime_closing, [this] {
      Locked locked{session_.home.mutex};
      notice_loss(locked);
    });
  }
  Locked locked{session_.home.mutex};
  std::stop_source& source = share_->stop_source;
  if (!source.stop_possible()) source = {};
  if (signalled_) locked.stop(source);
  return source.get_token();
}

}  // namespace troupe::cluster::detail
