#include "cluster/replica.hpp"

#include <algorithm>
#include <ranges>

#include "cluster/archive.hpp"
#include "runtime/text.hpp"

namespace troupe::cluster::detail {
namespace {

Raising loss_of_player(Cause cause, std::string message) {
  Raising fault{.node = node::player_lost, .cause = cause, .time = now()};
  fault.raised.message = std::move(message);
  return fault;
}

RunState& run_of(move::Raise& move) noexcept { return *move.run; }
RunState& run_of(move::PutBack& move) noexcept { return *move.run; }
RunState& run_of(move::LoseSite& move) noexcept { return *move.run; }
RunState& run_of(auto& move) noexcept { return move.who->run; }

}  // namespace

ReplicatedRun::ReplicatedRun(std::shared_ptr<const KnownShape> its_known, std::string its_key,
                             std::shared_ptr<ReplicatedRun> its_enclosing, std::string its_address)
    : RunState{its_known->plan},
      known{std::move(its_known)},
      key{std::move(its_key)},
      enclosing{std::move(its_enclosing)},
      address{std::move(its_address)} {
  place_in(enclosing.get());
}

bool ReplicatedRun::has_site(Site site) const noexcept {
  const auto is_it = [site](const SiteState& each) {
    return each.id == site && each.leader != nullptr;
  };
  return phase != Phase::casting && std::ranges::any_of(sites, is_it);
}

template <class Move>
void Replica::make(Move& move, Effects& effects) {
  RunState& run = run_of(move);
  Orders orders{*this};
  troupe::detail::apply(move, orders);
  // Its copy would no longer be like the others.
  if (run.memory_ran_out) throw std::bad_alloc{};
  deliver(orders, effects);
  collect_garbage(run);
}

// Reads one move, and makes it.
class Replica::Application {
 public:
  Application(Replica& replica, const Author& author, Revision revision, std::string_view bytes,
              Effects& effects)
      : replica_{replica},
        author_{author},
        revision_{revision},
        in_{bytes, replica, author.site},
        effects_{effects} {}

  // Returns false if it would lose this node.
  [[nodiscard]] bool run() {
    std::uint8_t kind = 0;
    in_(kind);
    switch (static_cast<NodeMoveKind>(kind)) {
      case NodeMoveKind::lose: return lose(read<node_move::Lose>().site);
      case NodeMoveKind::suspect: return suspect(read<node_move::Suspect>());
      case NodeMoveKind::acknowledge:
        replica_.decisions_.erase({read<node_move::Acknowledge>().run, author_.node});
        return true;
    }
    make_machine_move(kind, std::make_index_sequence<std::variant_size_v<AnyMove>>{});
    return true;
  }

 private:
  template <class Move>
  [[nodiscard]] Move read() {
    Move move;
    in_(move.fields());
    in_.finish();
    return move;
  }

  template <std::size_t... Kinds>
  void make_machine_move(std::size_t kind, std::index_sequence<Kinds...> /*kinds*/) {
    using Make = void (Application::*)();
    constexpr std::array<Make, sizeof...(Kinds)> makers{
        &Application::make<std::remove_pointer_t<std::variant_alternative_t<Kinds, AnyMove>>>...};
    if (kind < makers.size()) (this->*makers[kind])();
  }

  template <class Move>
  void make() {
    if constexpr (std::is_same_v<Move, move::Enrol>) arrive();
    Move move = read<Move>();
    if constexpr (std::is_same_v<Move, move::Enrol>) move.confirms &= !has_run_timeout();
    if constexpr (std::is_same_v<Move, move::Stalled>) move.time = now();
    if constexpr (std::is_same_v<Move, move::GuardsChecked> || std::is_same_v<Move, move::Pledge>) {
      // A node that is alone may finish what it has begun, but begins nothing.
      if (replica_.isolated_ && move.who->outer == nullptr) return;
    }
    replica_.make(move, effects_);
  }

  // A node must have seen the cast before the others may hold it to one; see PeerClock.
  [[nodiscard]] bool has_run_timeout() const noexcept {
    const auto has_one = [](const auto& peer) { return peer.second.author.run_timeout_ms != 0; };
    return std::ranges::any_of(replica_.peers_, has_one);
  }

  void arrive() {
    Arrival arrival;
    in_(arrival);
    replica_.add_member(author_.site, arrival);
    Peer& peer = replica_.peers_[author_.site];
    peer.author = author_;
    peer.last_entry = revision_;
    ++peer.members;
  }

  [[nodiscard]] bool lose(Site site) {
    const auto peer = replica_.peers_.find(site);
    if (peer == replica_.peers_.end()) return true;
    if (site == replica_.own_) return false;
    const std::string why = "the node " + quoted(peer->second.author.node) + " has been lost";
    replica_.lose(site, loss_of_player(Cause::fault, why), effects_);
    return true;
  }

  [[nodiscard]] bool suspect(const node_move::Suspect& suspicion) {
    const auto peer = replica_.peers_.find(suspicion.site);
    if (peer == replica_.peers_.end() || peer->second.last_entry <= suspicion.heard)
      return lose(suspicion.site);
    const std::string why = "the node " + quoted(author_.node) + " did not hear from the node " +
                            quoted(peer->second.author.node) + " in time";
    for (const auto& [address, run] : Runs{replica_.runs_}) {
      if (run->parent != nullptr || !run->has_site(author_.site) || !run->has_site(suspicion.site))
        continue;
      move::Raise raise{run.get(), loss_of_player(Cause::fault, why)};
      replica_.make(raise, effects_);
    }
    return true;
  }

  Replica& replica_;
  const Author& author_;
  const Revision revision_;
  Reader in_;
  Effects& effects_;
};

bool Replica::apply(const Entry& entry, Revision revision, Effects& effects) {
  id_prefix_ = std::to_string(revision) + "." + std::to_string(entry.ordinal) + ".";
  casts_formed_ = 0;
  if (const auto peer = peers_.find(entry.author.site); peer != peers_.end())
    peer->second.last_entry = revision;
  for (const std::string& move : entry.moves) {
    try {
      if (!Application{*this, entry.author, revision, move, effects}.run()) return false;
    } catch (const Error&) {
      continue;
    }
  }
  return true;
}

void Replica::apply_alone(const Author& own, const std::string& move, Effects& effects) {
  try {
    static_cast<void>(Application{*this, own, 0, move, effects}.run());
  } catch (const Error&) {
    return;
  }
}

void Replica::isolate(const std::string& why, Effects& effects) {
  isolated_ = true;
  id_prefix_ += "alone.";
  const Raising fault = loss_of_player(Cause::abandon, why);
  for (const auto& [site, peer] : std::map{peers_}) {
    if (site != own_) lose(site, fault, effects);
  }
  for (const auto& [address, run] : Runs{runs_}) {
    if (run->protocol.abandoned()) continue;
    move::Raise raise{run.get(), fault};
    make(raise, effects);
  }
}

// Innermost first, since a role cannot stop before its nested runs have.
void Replica::lose(Site site, const Raising& fault, Effects& effects) {
  const Runs all = runs_;
  for (const auto& [address, run] : all | std::views::reverse) {
    move::LoseSite loss{run.get(), site, fault};
    make(loss, effects);
  }
}

std::shared_ptr<ReplicatedRun> Replica::use_run(const std::shared_ptr<ReplicatedRun>& parent,
                                                const std::string& shape_bytes,
                                                const std::string& key) {
  std::shared_ptr<const KnownShape> known;
  if (const auto found = shapes_.find(shape_bytes); found != shapes_.end())
    known = found->second.lock();
  if (!known) {
    known = std::make_shared<const KnownShape>(shape_bytes);
    std::erase_if(shapes_, [](const auto& each) { return each.second.expired(); });
    shapes_[shape_bytes] = known;
  }
  const Shape& shape = known->shape;
  const std::string address = (parent ? parent->address : "") +
                              encode(std::tie(shape.name, shape.digest, shape.only_site, key));
  auto found = runs_.find(address);
  if (found == runs_.end()) {
    found =
        runs_.emplace(address, std::make_shared<ReplicatedRun>(known, key, parent, address)).first;
    if (parent) ++parent->users;
  }
  ++found->second->users;
  return found->second;
}

void Replica::stop_using(ReplicatedRun& run) noexcept {
  for (ReplicatedRun* unused = &run; unused != nullptr && --unused->users == 0;) {
    ReplicatedRun* const parent = unused->enclosing.get();
    runs_by_id_.erase(unused->id);
    runs_.erase(runs_.find(unused->address));
    unused = parent;
  }
}

void Replica::add_member(Site site, const Arrival& arrival) {
  std::shared_ptr<Member> outer;
  if (arrival.outer != 0) {
    const auto found = members_.find({site, arrival.outer});
    if (found == members_.end() || found->second->run.depth + 1 >= signal::max_depth)
      Decoder::fail();
    outer = found->second;
  }
  if (arrival.number <= arrival.outer || members_.contains({site, arrival.number})) Decoder::fail();
  const std::shared_ptr<ReplicatedRun> run =
      use_run(outer ? outer->place : nullptr, arrival.shape, arrival.key);
  if (arrival.role >= run->plan.roles) {
    stop_using(*run);
    Decoder::fail();
  }
  std::shared_ptr<Member>& member = members_[{site, arrival.number}];
  const auto expected = site == own_ ? expected_.find(arrival.number) : expected_.end();
  member = expected != expected_.end()
               ? expected->second
               : std::make_shared<Member>(run, arrival.role, outer, site, arrival.number);
  ++run->members;
}

void Replica::collect_garbage(RunState& run) noexcept {
  while (!run.unread_messages.empty()) delete run.unread_messages.pop_front();
  for (const Member* member : released_) {
    const auto peer = peers_.find(member->site);
    if (--peer->second.members == 0) peers_.erase(peer);
    const std::shared_ptr<ReplicatedRun> place = member->place;
    --place->members;
    members_.erase({member->site, member->number});
    stop_using(*place);
  }
  released_.clear();
}

Member* Replica::find_member(Site site, std::uint64_t number) const noexcept {
  const auto found = members_.find({site, number});
  return found != members_.end() ? found->second.get() : nullptr;
}

ReplicatedRun* Replica::find_running(const std::string& id) const noexcept {
  const auto found = runs_by_id_.find(id);
  return found != runs_by_id_.end() && found->second->is_running() ? found->second : nullptr;
}

void Replica::cast_formed(RunState& run) {
  ReplicatedRun& named = ReplicatedRun::of(run);
  runs_by_id_.erase(named.id);
  named.id = id_prefix_ + std::to_string(++casts_formed_);
  runs_by_id_[named.id] = &named;
}

void Replica::commit_unconfirmed(Participant& leader) {
  const ReplicatedRun& run = ReplicatedRun::of(leader.run);
  const Author& voter = peers_.at(leader.site).author;
  decisions_[{run.id, voter.node}] = {
      run.id,          voter.node,   voter.store, run.key, run.protocol.verdict(),
      run.stage_epoch, run.timestamp};
}

void Replica::released(Participant& who) { released_.push_back(&Member::of(who)); }

}  // namespace troupe::cluster::detail
