#include "cluster/membership.hpp"

#include "cluster/delegate.hpp"
#include "runtime/text.hpp"
#include "store/store_access.hpp"

namespace troupe::cluster {
namespace detail {

Membership::Membership(Access access, NodeOptions options)
    : home_{std::move(access), std::move(options)} {
  const NodeOptions& own = home_.options;
  require_plain(own.name, "node");
  require_plain(home_.access.name_space, "namespace");
  static_cast<void>(Etcd{home_.access, {}});
  if (own.lease < std::chrono::seconds{2} || own.lease > std::chrono::hours{1})
    throw UsageError{"the lease of a node must be from 2 s to 1 h"};
  if (own.lock_timeout == Duration::forever())
    throw UsageError{
        "the lock timeout of a node must be finite, or a deadlock between nodes would last for "
        "ever"};
  if (PlayerState::current().simulator != nullptr)
    throw UsageError{
        "a node cannot join a cluster inside a simulation; simulate the interaction without "
        "binding it"};
  if (own.store != nullptr) {
    home_.storage = StoreAccess::storage(*own.store);
    // One that has failed may hold a prepared commit that only opening it again reveals.
    home_.storage->require_writable();
    undecided_ = StoreAccess::undecided(*own.store);
  }
  for (const Prepared& prepared : undecided_) {
    if (prepared.owner != home_.signature())
      throw ClusterError{"the store holds a commit that only " + printable(prepared.owner) +
                         " can settle; join under that name first"};
  }
  runtime_ = std::make_unique<Runtime>(RuntimeOptions{.name = "node"});
  keeper_ = runtime_->spawn("node " + own.name, [this] { keep(); });
  Locked locked{home_.mutex};
  while (!has_joined_ && !refusal_) locked.wait(awaiting_, signal::none);
  if (has_joined_) return;
  locked.unlock();
  close();
  std::rethrow_exception(refusal_);
}

void Membership::close() noexcept {
  {
    Locked locked{home_.mutex};
    closing_ = true;
    locked.ring(home_.keeper);
    locked.ring(awaiting_);
    if (keeper_ && !session_) keeper_->alert();  // It may be trying to reach etcd.
  }
  if (keeper_) keeper_->join();
  runtime_.reset();
  // A body may hold a bound handle, and so this.
  Locked locked{home_.mutex};
  const auto bounds = std::exchange(home_.bounds, {});
  locked.unlock();
}

Interaction Membership::bind(const Script& script, std::vector<Carrier> carriers) {
  const auto bound = std::make_shared<const Bound>(script, std::move(carriers));
  const std::shared_ptr<Engine> engine = Engine::make(script, shared_from_this());
  Locked locked{home_.mutex};
  if (!home_.bounds.try_emplace(script.name, bound).second)
    throw UsageError{"the node " + quoted(home_.options.name) +
                     " has already bound an interaction named " + quoted(script.name) +
                     "; keep the handle that bind returned"};
  if (session_) session_->announce(*bound, locked);
  return PrivateAccess::make<Interaction>(engine);
}

bool Membership::wait_until_joined(TimePoint deadline) {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  Locked locked{home_.mutex};
  while (!is_joined() && !closing_ && now() < deadline) {
    if (locked.wait(awaiting_, player.receptive(), deadline) == WaitResult::interrupted)
      player.deliver();
  }
  return is_joined();
}

std::shared_ptr<const Ending> Membership::play(const Engine& engine, std::size_t role, void* object,
                                               const PlayOptions& options) {
  PlayerState& player = PlayerState::current();
  const Script& script = engine.script();
  const auto refuse = [&](const std::string& why) {
    throw UsageError{player.describe() + " cannot play " + script.name + ": " + why};
  };
  Part* const part = Part::of(player);
  if (part != nullptr && part->venue == nullptr)
    refuse("it is bound to a cluster, but the enclosing run is not; bind that too");
  if (player.simulator != nullptr) refuse("it is bound to a cluster, which cannot be simulated");
  if (options.key.text().size() > limit::name) refuse("in a cluster a key has at most 1,024 bytes");
  auto* const outer = static_cast<Delegate*>(part);
  require_place_to_play(
      player, script,
      outer != nullptr && outer->share() != nullptr ? &outer->share()->transaction : nullptr);
  player.checkpoint();

  Locked locked{home_.mutex};
  if (outer == nullptr && !is_joined())
    throw ClusterError{script.name + " cannot be played: " +
                       (session_ && session_->has_ended() ? session_->why_ended : absence_)};
  const auto found = home_.bounds.find(script.name);
  if (found == home_.bounds.end() || found->second->script.outline != script.outline)
    refuse("the enclosing run is in a cluster, so bind this one to the same node");
  const std::shared_ptr<const Bound> bound = found->second;
  const std::shared_ptr<Session> session = session_;
  locked.unlock();

  const Duration patience = options.entry_deadline.value_or(script.entry.deadline);
  if (outer != nullptr)
    return outer->attend_nested(*bound, role, object, options.key.text(), patience);
  Guest guest;
  return Delegate{*this, *session, guest, *bound, role, object, options.key.text()}.attend(
      patience);
}

std::vector<Straggler> Membership::stragglers(const Engine& engine) {
  const Locked locked{home_.mutex};
  std::vector<Straggler> found;
  for (const std::shared_ptr<Session>& session : sessions_) {
    for (const auto& [ticket, guest] : session->guests) {
      std::optional<Straggler> straggler = guest->innermost->straggler();
      if (straggler && straggler->role.interaction == engine.script().name)
        found.push_back(std::move(*straggler));
    }
  }
  return found;
}

bool Membership::request_stop(const Engine& engine, const Stoppage& which) {
  Locked locked{home_.mutex};
  return is_joined() && session_->request_stop(engine.script(), which, locked);
}

}  // namespace detail

Node::Node(Access access, NodeOptions options)
    : membership_{std::make_shared<detail::Membership>(std::move(access), std::move(options))} {}

Node::~Node() { membership_->close(); }

Interaction Node::bind_erased(const Interaction& interaction,
                              std::vector<detail::Carrier> carriers) {
  return membership_->bind(detail::PrivateAccess::data(interaction)->script(), std::move(carriers));
}

bool Node::wait_until_joined(Duration timeout) const {
  return membership_->wait_until_joined(detail::deadline_after(timeout));
}

}  // namespace troupe::cluster
