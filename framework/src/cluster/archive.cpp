#include "cluster/archive.hpp"

namespace troupe::cluster::detail {
namespace {

template <class Move>
std::string encode_node_move(NodeMoveKind kind, Move& move) {
  Writer out;
  out(kind, move.fields());
  return out.take();
}

bool encloses(const RunState& outer, const RunState* inner) noexcept {
  while (inner != nullptr && inner != &outer) inner = inner->parent;
  return inner != nullptr;
}

}  // namespace

void Writer::put(Participant*& who) {
  out_.integer(who != nullptr ? who->site : 0);
  if (who != nullptr) out_.natural(Member::of(*who).number);
}

void Reader::get(Participant*& who) {
  Site site = 0;
  std::uint64_t number = 0;
  get(site);
  who = nullptr;
  if (site == 0 && author_ == 0) return;
  get(number);
  who = replica_.find_member(site, number);
  if (who == nullptr || (author_ != 0 && site != author_)) Decoder::fail();
  if (author_ != 0) run = &who->run;
}

void Writer::put(RunState*& run) {
  out_.text(run != nullptr ? ReplicatedRun::of(*run).id : "");
  run_ = run;
}

void Reader::get(RunState*& named) {
  std::string id;
  get(id);
  named = nullptr;
  if (id.empty() && author_ == 0) return;
  named = replica_.find_running(id);
  if (named == nullptr || (run != nullptr && !encloses(*named, run))) Decoder::fail();
  run = named;
}

void Writer::put(Raising& fault) {
  (*this)(fault.role, fault.node, fault.cause, fault.switch_rank, fault.reported,
          clipped(fault.raised.message, limit::message), fault.encoded);
}

void Reader::get(Raising& fault) {
  (*this)(fault.role, fault.node, fault.cause, fault.switch_rank, fault.reported,
          fault.raised.message, fault.encoded);
  fault.time = now();
  const bool has_role = fault.role == none || fault.role < run->plan.roles;
  if (!has_role || fault.node >= run->plan.parents.size()) Decoder::fail();
}

void Writer::put(Raising*& fault) {
  out_.boolean(fault != nullptr);
  if (fault != nullptr) put(*fault);
}

void Reader::get(Raising*& fault) {
  fault = in_.boolean() ? &fault_ : nullptr;
  if (fault != nullptr) get(*fault);
}

using PackedRejection = std::optional<std::pair<Rejected::Reason, std::string>>;

void Writer::put(GuardObjection& objection) {
  PackedRejection rejection;
  if (objection.rejection)
    rejection.emplace(objection.rejection->reason(),
                      clipped(objection.rejection->what(), limit::message));
  (*this)(objection.rank, objection.closed_runs, rejection);
}

void Reader::get(GuardObjection& objection) {
  PackedRejection rejection;
  (*this)(objection.rank, objection.closed_runs, rejection);
  if (!rejection) return;
  objection.rejection = std::make_shared<Rejected>(
      PrivateAccess::make<Rejected>(rejection->first, rejection->second));
}

// Nothing says that the channels of an interaction that was never bound have different names.
void Writer::put(const move::Channel*& channel) {
  std::string name = (*channel)->name;
  if (run_ != nullptr && static_cast<const ReplicatedRun*>(run_)->shape().only_site != 0)
    name += "@" + std::to_string(reinterpret_cast<std::uintptr_t>(channel->get()));
  (*this)(name, (*channel)->capacity);
}

void Reader::get(const move::Channel*& channel) {
  std::string name;
  std::size_t capacity = 0;
  (*this)(name, capacity);
  if (name.empty() || capacity == 0) Decoder::fail();
  channel = &channel_;
  for (std::size_t index = 0; index < run->mailboxes_used; ++index) {
    channel_ = run->mailboxes[index]->channel;
    if (channel_->name == name) return;
  }
  channel_ = std::make_shared<const ChannelId>(std::move(name), capacity);
}

void Writer::put(std::unique_ptr<Message>& message) {
  out_.boolean(message != nullptr);
  if (message) out_.text(static_cast<const PackedMessage&>(*message).bytes);
}

void Reader::get(std::unique_ptr<Message>& message) {
  message.reset();
  if (in_.boolean()) {
    message = std::make_unique<PackedMessage>(std::string{in_.text()});
  } else if (author_ != 0) {
    Decoder::fail();
  }
}

void Writer::put(SiteState& site) {
  (*this)(site.id, site.leader, site.awaited, site.voted, site.stalled_at);
}

void Reader::get(SiteState& site) {
  (*this)(site.id, site.leader, site.awaited, site.voted, site.stalled_at);
}

Arrival Arrival::of(const Member& member) {
  return {member.number, member.enclosing ? member.enclosing->number : 0, member.role,
          member.place->known->bytes, member.place->key};
}

std::string encode_move(AnyMove move) {
  Writer out;
  out(move.index());
  if (move::Enrol* const* const enrol = std::get_if<move::Enrol*>(&move))
    out(Arrival::of(Member::of(*(*enrol)->who)));
  std::visit([&](auto* typed) { out(typed->fields()); }, move);
  return out.take();
}

std::string encode_move(node_move::Lose move) { return encode_node_move(NodeMoveKind::lose, move); }

std::string encode_move(node_move::Suspect move) {
  return encode_node_move(NodeMoveKind::suspect, move);
}

std::string encode_move(node_move::Acknowledge move) {
  return encode_node_move(NodeMoveKind::acknowledge, move);
}

}  // namespace troupe::cluster::detail
