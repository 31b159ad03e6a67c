#include "cluster/family_link.hpp"

#include <algorithm>

#include "cluster/archive.hpp"
#include "runtime/text.hpp"
#include "transaction/commit_work.hpp"

namespace troupe::cluster::detail {
namespace {

using namespace std::chrono_literals;

// Reading the log, enrolling and confirming each take one.
constexpr int trips_to_start = 4;
constexpr std::chrono::nanoseconds least_answer_time = 100ms;

// How long a move may wait for others to go with. It still goes before any that follows from it.
std::chrono::milliseconds delay_of(AnyMove move) {
  if (std::holds_alternative<move::AddCompensation*>(move) ||
      std::holds_alternative<move::LockWait*>(move) ||
      std::holds_alternative<move::AwaitOffers*>(move)) {
    return 20ms;
  }
  // Its players often enrol again at once.
  move::Finished* const* const finished = std::get_if<move::Finished*>(&move);
  if (finished == nullptr) return 0ms;
  const RunState& run = (*finished)->who->run;
  return run.filled_queues < run.queues.size() ? 2ms : 0ms;
}

std::exception_ptr refusal_of(const LocalRun& run, const std::string& why) {
  return std::make_exception_ptr(ClusterError{run.script.name + " cannot be played" + why});
}

}  // namespace

LocalShare::LocalShare(std::shared_ptr<const Bound> its_bound,
                       std::shared_ptr<ReplicatedRun> its_place,
                       std::shared_ptr<FamilyLink> its_link)
    : bound{std::move(its_bound)},
      place{std::move(its_place)},
      link{std::move(its_link)},
      run{*bound->script, *place} {
  run.place_in(place->parent != nullptr ? place->parent->local : nullptr, place->key);
  run.own_family.cluster = link.get();
  run.own_family.node_mutex = &link->session->node.mutex;
  run.transaction.patience = link->lock_timeout();
}

void FamilyLink::post(AnyMove move, Effects& effects) noexcept {
  if (move::Finished* const* const finished = std::get_if<move::Finished*>(&move);
      finished != nullptr && (*finished)->store_failed) {
    until_allocated(
        [&] { session->node.unsettled.insert(ReplicatedRun::of((*finished)->who->run).id); });
  }
  until_allocated([&] { log->post({encode_move(move)}, effects, delay_of(move)); });
}

Duration FamilyLink::answer_time() const noexcept {
  return std::clamp(trips_to_start * session->round_trip, least_answer_time,
                    session->node.attempt().length());
}

// An enrolment that sat in a stalled link would start the others' roles long after it was made.
bool FamilyLink::may_confirm_with_enrolment(const LocalRun& run) const noexcept {
  bool has_obstacle = true;
  if_memory_allows([&] { has_obstacle = obstacle_to(run) != nullptr; });
  return !has_obstacle && LocalShare::of(run)->players == 1 &&
         log->is_current_as_of(now() - least_answer_time);
}

// A node that is cut off may still play nested runs by itself, as a shielded role may need to.
std::exception_ptr FamilyLink::obstacle_to(const LocalRun& run) const {
  if (run.parent == nullptr && session->has_ended())
    return refusal_of(run, ": " + session->why_ended);
  if (!log->damage.empty()) return refusal_of(run, ": " + log->damage);
  const Roster::Dissent dissent = session->dissent_from(run.script.name);
  if (!dissent.forbids_play || ReplicatedRun::of(run.state).shape().only_site != 0) return nullptr;
  return refusal_of(run, " on the node " + quoted(node_name()) + ": " + dissent.text);
}

std::string FamilyLink::explain_absence(const Script& script) const {
  const std::map<std::string, std::string>& strangers = session->roster.strangers;
  std::string dissent = session->dissent_from(script.name).text;
  if (!dissent.empty() || strangers.empty()) return dissent;
  const auto& [name, why] = *strangers.begin();
  return "the node " + printable(quoted(name)) + " is ignored, as " + why;
}

std::unique_ptr<Message> FamilyLink::copy(const Message& packed) const {
  return std::make_unique<PackedMessage>(static_cast<const PackedMessage&>(packed).bytes);
}

std::unique_ptr<Message> FamilyLink::pack(const LocalRun& run, const ChannelId& channel,
                                          std::unique_ptr<Message> message) {
  return std::make_unique<PackedMessage>(
      payloads_.pack(*LocalShare::of(run)->bound, channel, std::move(message)));
}

std::unique_ptr<Message> FamilyLink::unpack(const LocalRun& run, const ChannelId& channel,
                                            const Message& packed) {
  return payloads_.unpack(*LocalShare::of(run)->bound, channel,
                          static_cast<const PackedMessage&>(packed).bytes);
}

void FamilyLink::require_bound(const LocalRun& run, const ChannelId& channel) const {
  const std::shared_ptr<const Bound> bound = LocalShare::of(run)->bound;
  if (bound->only_site == 0) static_cast<void>(bound->carrier_of(channel));
}

void FamilyLink::make_vote_durable(LocalRun& run) {
  const NodeState& node = session->node;
  const auto label = until_allocated([&] {
    const Vote vote{run.cluster_run, run.stage_epoch, log->interaction, session->etcd};
    return Prepared{vote.label(), node.signature(), run.stage_epoch};
  });
  run.transaction.existing_commit_work()->suspend(label, node.storage.get());
}

}  // namespace troupe::cluster::detail
