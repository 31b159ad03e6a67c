#include "cluster/session.hpp"

#include <algorithm>

#include "cluster/delegate.hpp"
#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {

using Errand = Outbox::Item::Kind;

namespace {

// A player goes through its casts in turn, and leaves after the first that uses up its place.
bool can_be_cast(const Guest& guest, const Replica& replica, std::size_t role) {
  return guest.queued && guest.outermost->role == role &&
         guest.outermost->bound.shape_bytes == encode(replica.run(0).shape) &&
         (!guest.latest_cast || !guest.latest_cast->has_consumed(role));
}

}  // namespace

Session::Session(Home& its_home, Incarnation its_incarnation, Etcd::Lease its_lease,
                 TimePoint granted_at)
    : home{its_home},
      incarnation{its_incarnation},
      lease{its_lease},
      own_key{"troupe/" + home.access.name_space + "/node/" + home.options.name},
      mirror{home.access.name_space},
      outbox{incarnation, lease.id},
      renewed_at_{granted_at} {}

std::uint64_t Session::post(Outbox::Item item, Locked& locked) {
  if (has_ended()) return 0;
  const TimePoint due = outbox.due();
  const std::uint64_t number = outbox.post(std::move(item));
  if (outbox.due() < due) locked.ring(writer);
  return number;
}

void Session::announce(const Bound& bound, Locked& locked) {
  const std::string key = "bound/" + home.options.name + "/" + std::to_string(++tickets);
  post({.kind = Errand::put, .key = key, .value = pack(bound.definition)}, locked);
}

// What follows the end of its own lease is not applied: the others may have gone on without it.
void Session::hear(std::vector<KeyValue> changes, Locked& locked) {
  if (has_ended()) return;
  const auto expired = std::ranges::find_if(
      changes, [&](const KeyValue& change) { return change.deleted && change.key == own_key; });
  const bool lost = expired != changes.end();
  changes.erase(expired, changes.end());
  absorb(mirror.apply(changes), locked);
  if (lost) end("its lease has expired", locked);
}

void Session::hear(Snapshot snapshot, Locked& locked) {
  const auto own = [&](const KeyValue& entry) {
    return entry.key == own_key && entry.created == incarnation;
  };
  if (std::ranges::none_of(snapshot.entries, own)) end("its lease has expired", locked);
  if (!has_ended()) absorb(mirror.catch_up(std::move(snapshot)), locked);
}

void Session::absorb(const Mirror::News& news, Locked& locked) {
  for (const std::string& problem : news.problems) log(LogLevel::error, problem);
  for (const std::string& ticket : outbox.confirm(mirror.batches[incarnation])) {
    if (guests.contains(ticket)) locked.ring(guests[ticket]->bell);
  }
  for (const std::shared_ptr<Replica>& replica : news.formed) attach(replica, locked);
  for (const auto& [run, replica] : news.runs) {
    if (const auto found = contingents.find(run); found != contingents.end()) {
      if (!mirror.runs.contains(run))
        found->second->isolate("the record of run " + run + " has been deleted", locked);
      found->second->follow(locked);
    }
    tend(run, locked);
  }
  if (news.membership) {
    compare_definitions();
    tend_all(locked);
    for (const auto& [ticket, guest] : guests) locked.ring(guest->bell);
  }
  for (const std::string& lane : news.lanes) consider(lane, locked);
  if (!settled || tidying_) locked.ring(home.keeper);
}

void Session::attach(const std::shared_ptr<Replica>& replica, Locked& locked) {
  const std::vector<Replica::Member>& members = replica->members();
  std::vector<Guest*> own(members.size());
  for (std::size_t role = 0; role < members.size(); ++role) {
    if (members[role].player.incarnation != incarnation) continue;
    const auto guest = guests.find(members[role].player.ticket);
    if (guest == guests.end() || !can_be_cast(*guest->second, *replica, role)) {
      return end(
          "the record of run " + printable(replica->id) + " casts a player that it does not have",
          locked);
    }
    own[role] = guest->second;
    guest->second->latest_cast = replica;
  }
  if (has_ended() || std::ranges::count(own, nullptr) == std::ssize(own)) return;
  const auto contingent = std::make_shared<Contingent>(*this, replica, std::move(own));
  contingents.emplace(replica->id, contingent);
  // At once, so that a player who is in several runs of the same news gets them oldest first.
  contingent->follow(locked);
}

// Any node does this for any run, so that none depends on one node.
void Session::tend(const std::string& run, Locked& locked) {
  const auto found = mirror.runs.find(run);
  if (found == mirror.runs.end()) {
    tended_.erase(run);
    cleaned_.erase(run);
    return;
  }
  const Replica& replica = *found->second.replica;
  const auto once = [&](Move::Kind kind, Incarnation whose) {
    if (tended_[run].emplace(kind, whose).second)
      post({.kind = Errand::move,
            .run = run,
            .move = {.kind = kind, .amount = static_cast<std::uint64_t>(whose)}},
           locked);
  };
  for (const Replica::Member& member : replica.members()) {
    if (!member.lost && !mirror.is_alive(member.player))
      once(Move::Kind::lose, member.player.incarnation);
  }
  if (!replica.run(0).is_over()) return;
  const std::vector<Casting> needing = replica.needed_by();
  for (const Casting& player : needing) {
    if (settled && !home.kept.contains(run) && player.node == home.options.name &&
        player.incarnation != incarnation)
      once(Move::Kind::leave, player.incarnation);
  }
  const bool oldest = std::ranges::all_of(
      mirror.nodes, [&](const auto& other) { return other.second >= incarnation; });
  if (needing.empty() && (oldest || tidying_) && cleaned_.insert(run).second) {
    post({.kind = Errand::clean, .lane = found->second.lane, .run = run, .urgent = tidying_},
         locked);
  }
}

void Session::tend_all(Locked& locked) {
  for (const auto& [run, entry] : mirror.runs) tend(run, locked);
}

void Session::declare_settled(Locked& locked) {
  settled = true;
  tend_all(locked);
}

void Session::tidy_up(Locked& locked) {
  tidying_ = true;
  tend_all(locked);
  post({}, locked);
}

void Session::consider(const std::string& lane, Locked& locked, const Bound* pressed) {
  const auto found = mirror.lanes.find(lane);
  if (found == mirror.lanes.end() || found->second.waiting.empty() || mirror.is_busy(lane)) return;
  const auto bound = home.bounds.find(found->second.waiting.begin()->second.interaction);
  if (bound == home.bounds.end()) return;
  const std::vector<const Waiting*> cast = mirror.next_cast(lane, bound->second->shape);
  if (std::ranges::count(cast, nullptr) > 0 ||
      (pressed == nullptr && cast[0]->player.incarnation != incarnation))
    return;
  post({.kind = Errand::form, .lane = lane, .bound = bound->second.get()}, locked);
}

void Session::renewed(TimePoint sent_at, Locked& locked) {
  renewed_at_ = sent_at;
  last_trouble.clear();
  if (guests.empty()) return;
  // A watch can fall silent, and a member without a quorum can still renew leases.
  if (outbox.items().empty()) post({}, locked);
  for (const auto& [ticket, guest] : guests) {
    if (!mirror.tickets.contains(ticket)) locked.ring(guest->bell);
  }
  for (const auto& [lane, entry] : mirror.lanes) consider(lane, locked);
}

TimePoint Session::expiry() const {
  return std::min(renewed_at_, outbox.oldest_sent()) +
         std::chrono::milliseconds{home.options.lease} * 4 / 5;
}

void Session::end(const std::string& why, Locked& locked) {
  if (has_ended()) return;
  why_ended = "the node " + quoted(home.options.name) + " is cut off: " + why;
  for (const auto& [run, contingent] : contingents) contingent->cut_off(locked);
  for (const auto& [ticket, guest] : guests) locked.ring(guest->bell);
  locked.ring(home.keeper);
}

bool Session::request_stop(const Script& script, const Stoppage& which, Locked& locked) {
  bool accepted = false;
  const auto is_theirs = [&](const Replica::Member& member) {
    const auto guest = guests.find(member.player.ticket);
    return guest != guests.end() && &guest->second->outermost->player == which.player;
  };
  for (const auto& [id, entry] : mirror.runs) {
    if (which.player != nullptr && std::ranges::none_of(entry.replica->members(), is_theirs))
      continue;
    for (const std::size_t index : entry.replica->live_runs()) {
      const RunState& run = entry.replica->run(index);
      if (run.shape.name != script.name || (which.key != nullptr && which.key->text() != run.key) ||
          run.phase != RunState::Phase::running || run.protocol.verdict() != Verdict::open)
        continue;
      accepted = true;
      if (run.stop_requested) continue;
      const Raise stop{
          none,
          node::stopped,
          Cause::stop,
          {script.name, "", "stopped", script.name + " was asked to stop", home.options.name}};
      post({.kind = Errand::move,
            .run = id,
            .move = {.kind = Move::Kind::raise, .run = index, .raise = stop}},
           locked);
      if (contingents.contains(id)) contingents[id]->foresee_interruption(index, locked);
    }
  }
  return accepted;
}

// A newcomer cannot stop nodes that agree. But if there is only it and one other, neither plays.
void Session::compare_definitions() {
  dissents_.clear();
  for (const auto& [name, bound] : home.bounds) {
    Revision agreeing_since = std::numeric_limits<Revision>::max();
    bool seconded = false;
    const Mirror::Binder* dissenter = nullptr;
    for (const auto& [key, binder] : mirror.binders) {
      if (binder.definition.name != name) continue;
      if (binder.definition.facts == bound->definition.facts) {
        agreeing_since = std::min(agreeing_since, binder.since);
        seconded |= binder.node != home.options.name;
      } else if (dissenter == nullptr || binder.since < dissenter->since) {
        dissenter = &binder;
      }
    }
    if (dissenter == nullptr) continue;
    dissents_[name] = {"the node " + printable(quoted(dissenter->node)) +
                           " defines it differently, in " +
                           difference(bound->definition, dissenter->definition),
                       !seconded || dissenter->since < agreeing_since};
  }
}

std::string Session::dissent(const Bound& bound) const {
  if (const auto found = dissents_.find(bound.script.name); found != dissents_.end())
    return found->second.first;
  return mirror.strangers.empty()
             ? ""
             : "the node " + printable(quoted(mirror.strangers.begin()->first)) +
                   " is ignored, as " + mirror.strangers.begin()->second;
}

void Session::require_agreement(const Bound& bound) const {
  const auto found = dissents_.find(bound.script.name);
  if (found != dissents_.end() && found->second.second)
    throw ClusterError{bound.script.name + " cannot be played on the node " +
                       quoted(home.options.name) + ": " + found->second.first};
}

}  // namespace troupe::cluster::detail
