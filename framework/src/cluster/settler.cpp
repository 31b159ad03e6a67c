#include "cluster/settler.hpp"

#include <algorithm>

#include "cluster/archive.hpp"
#include "cluster/family_link.hpp"
#include "runtime/text.hpp"
#include "store/store_access.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {
namespace {

void undo(LocalRun& run) noexcept {
  if (std::exchange(run.prepared, false)) run.transaction.cancel_prepare();
  run.transaction.abort();
}

}  // namespace

Settler::Settler(NodeState& node, bool retiring) : node_{node}, retiring_{retiring} {
  const Store* const store = node.options.store;
  if (store == nullptr) return;
  node.storage = StoreAccess::storage(*store);
  // One that has failed may hold a prepared commit that only opening it again reveals.
  node.storage->require_writable();
  prepared_ = StoreAccess::undecided(*store);
  for (const Prepared& prepared : prepared_) {
    if (prepared.owner == node.signature()) continue;
    throw ClusterError{"the store holds a commit that only " + printable(prepared.owner) +
                       " can settle; join under that name first"};
  }
  node.store_identity = StoreAccess::identity(*store);
}

std::vector<Vote> Settler::open_votes() const {
  std::vector<Vote> votes;
  votes.reserve(prepared_.size() + node_.doubts.size());
  for (const Prepared& prepared : prepared_) votes.push_back(Vote::of(prepared));
  for (const Doubt& doubt : node_.doubts) votes.push_back(doubt.vote);
  return votes;
}

// Those with this node's votes, and those that nodes which have gone left untidy.
std::set<std::string> Settler::logs_to_tend(const Survey& survey) const {
  std::set<std::string> logs;
  for (const Vote& vote : open_votes()) {
    if (!vote.is_of_version_1()) logs.insert(vote.interaction);
  }
  const auto has_gone = [&](const auto& peer) {
    return survey.roster.has_gone(peer.second.author);
  };
  const auto is_own = [&](const auto& each) { return each.second.node == node_.options.name; };
  for (const auto& [interaction, log] : survey.logs) {
    const Replica& replica = log.replica;
    const bool is_litter =
        replica.is_empty() && log.has_entries() && survey.roster.nodes.size() == 1;
    if (is_litter || std::ranges::any_of(replica.peers(), has_gone) ||
        std::ranges::any_of(replica.decisions(), is_own)) {
      logs.insert(interaction);
    }
  }
  return logs;
}

// Until then a vote of theirs may yet come to a commit.
bool Settler::have_earlier_lives_left(Session& session, Effects& effects) const {
  const auto is_earlier_life = [&](const auto& peer) {
    return peer.second.author.node == session.author.node;
  };
  bool all_left = true;
  for (const std::string& interaction : logs_to_tend(*session.survey)) {
    const std::shared_ptr<OpenLog> log = session.log_of(interaction, effects);
    if (!log->damage.empty()) throw ClusterError{log->damage};
    all_left &= log->is_loaded() && std::ranges::none_of(log->replica.peers(), is_earlier_life);
  }
  return all_left;
}

void Settler::require_right_store(const Session& session) const {
  for (const auto& [interaction, log] : session.logs) {
    for (const auto& [name, decision] : log->replica.decisions()) {
      if (decision.node != session.author.node || decision.store == 0 ||
          decision.store == node_.store_identity) {
        continue;
      }
      throw ClusterError{
          node_.signature() + " voted for run " + decision.run + " of " +
          printable(quoted(interaction)) + ", which committed, with " +
          (node_.store_identity == 0 ? "a store" : "another store") +
          "; give it that one, or if that is lost for good, run `troupe cluster retire`"};
    }
  }
}

std::optional<std::uint64_t> Settler::outcome_of(const Vote& vote, const Session& session) const {
  if (!vote.is_of_version_1())
    return decision_on(vote, node_.options.name, session.logs.at(vote.interaction)->replica);
  const std::vector<Version1Run>& runs = session.survey->version_1_runs;
  const auto run = std::ranges::find(runs, vote.run, &Version1Run::id);
  if (run == runs.end() || !run->unacknowledged.contains(node_.options.name)) return std::nullopt;
  const Version1Run::Commit commit = run->commit.value_or(Version1Run::Commit{});
  return commit.epoch == vote.stage_epoch ? std::optional{commit.timestamp} : std::nullopt;
}

bool Settler::settle_votes(Session& session, NodeLock& lock) {
  for (;;) {
    // Each step lets go of the lock, so all this may have changed.
    if (!session.survey || session.has_ended()) return false;
    for (const Vote& vote : open_votes())
      vote.require_same_etcd(session.etcd, session.survey->revision);
    if (!have_earlier_lives_left(session, lock)) return false;
    if (!retiring_) require_right_store(session);
    if (!prepared_.empty()) {
      settle_prepared(session, lock);
    } else if (!node_.doubts.empty() && node_.doubts.back().share->players == 0) {
      settle_doubt(session, lock);
    } else {
      return node_.doubts.empty();
    }
  }
}

void Settler::settle_prepared(const Session& session, NodeLock& lock) {
  const Vote vote = Vote::of(prepared_.back());
  const std::optional<std::uint64_t> timestamp = outcome_of(vote, session);
  const Released released{lock, signal::none};
  catch_up_with(timestamp.value_or(0));
  StoreAccess::settle(*node_.options.store, prepared_.back(), timestamp.has_value());
  prepared_.pop_back();
  if (vote.is_of_version_1()) settled_version_1_runs_.insert(vote.run);
}

void Settler::settle_doubt(const Session& session, NodeLock& lock) {
  Doubt doubt = std::move(node_.doubts.back());
  node_.doubts.pop_back();
  const std::optional<std::uint64_t> timestamp = outcome_of(doubt.vote, session);
  bool store_failed = false;
  {
    const Released released{lock, signal::none};
    LocalRun& run = doubt.share->run;
    if (timestamp) {
      catch_up_with(*timestamp);
      store_failed = run.transaction.commit().unknown != nullptr;
    } else {
      undo(run);
    }
    log(LogLevel::warning,
        "run " + doubt.vote.run + " of " + run.script.name + ", whose outcome was unknown, " +
            (timestamp ? "has committed" : "has been undone, without compensations"));
    doubt.share.reset();
  }
  if (store_failed) node_.unsettled.insert(doubt.vote.run);
}

void Settler::acknowledge(Session& session, Effects& effects) {
  const std::string& own = session.author.node;
  for (const auto& [interaction, log] : session.logs) {
    for (const auto& [name, decision] : log->replica.decisions()) {
      if (decision.node != own || node_.unsettled.contains(decision.run)) continue;
      log->post({encode_move(node_move::Acknowledge{decision.run})}, effects);
      ++runs_released;
    }
  }
  // A vote of that version does not name its store, so only one that held it may say that it knows.
  for (const Version1Run& run : session.survey->version_1_runs) {
    if (run.unacknowledged.empty()) {
      session.write(run.erase(), effects);
    } else if (retiring_ || settled_version_1_runs_.contains(run.id)) {
      session.write(run.acknowledge(own, session.author.site), effects);
      runs_released += run.unacknowledged.count(own);
    }
  }
}

// The store keeps what was prepared, and must take nothing that could depend on the outcome.
void Settler::give_up_doubts(NodeLock& lock) {
  for (Doubt& doubt : std::exchange(node_.doubts, {})) {
    while (doubt.share->players > 0) lock.wait(node_.keeper, signal::none);
    const Released released{lock, signal::none};
    const std::shared_ptr<LocalShare> share = std::move(doubt.share);
    if (share->run.prepared && node_.storage)
      node_.storage->fence("its node left the cluster without learning the outcome of a run");
    undo(share->run);
  }
}

}  // namespace troupe::cluster::detail
