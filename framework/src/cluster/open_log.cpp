#include "cluster/open_log.hpp"

#include <algorithm>

#include "cluster/archive.hpp"
#include "cluster/family_link.hpp"
#include "cluster/session.hpp"
#include "cluster/stop_requests.hpp"
#include "interaction/stall_check.hpp"
#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {

OpenLog::OpenLog(Session& session, std::string its_interaction)
    : interaction{std::move(its_interaction)},
      reader{session.node.keys.log_of(interaction), session.author.site},
      session_{session},
      first_batch_{session.batches},
      clock_{session.author.site} {}

void OpenLog::post(Outbox::Item item, Effects& effects, std::chrono::milliseconds delay) {
  if (isolated_) return replica.apply_alone(session_.author, item.move, effects);
  if (!damage.empty()) return;
  last_used = now();
  outbox_.post(std::move(item), last_used + delay);
  session_.wake_writer_by(write_due(), effects);
}

void OpenLog::hear(Listing listing, Effects& effects) {
  if (isolated_ || closed) return;
  const bool was_loaded = is_loaded();
  LogReader::News news = reader.read(std::move(listing), effects);
  if (!was_loaded && !news.breakdown.empty()) {
    damage = "the log of " + printable(quoted(interaction)) +
             " cannot be read: " + std::exchange(news.breakdown, {});
    outbox_ = {};
    wake_players(effects);
  }
  // A clean-up of those old entries may be on its way.
  if (!was_loaded) news.compaction.clear();
  absorb(std::move(news), effects);
}

void OpenLog::hear(const std::vector<KeyValue>& changes, Effects& effects) {
  if (!isolated_ && !closed) absorb(reader.follow(changes, effects), effects);
}

void OpenLog::absorb(LogReader::News news, Effects& effects) {
  for (const std::string& problem : news.problems) log(LogLevel::error, problem);
  for (const std::int64_t batch : news.own_batches) {
    // Those of a time when this log was open before are not in the outbox.
    if (batch <= first_batch_) continue;
    const std::optional<TimePoint> sent_at = outbox_.confirm(batch);
    if (!sent_at) {
      news.breakdown = "entries that this node wrote are missing";
      break;
    }
    current_as_of_ = *sent_at;
    clock_.note_returned(*sent_at);
    session_.round_trip = now() - *sent_at;
  }
  if (!news.breakdown.empty()) {
    if (is_unused()) {
      session_.close(*this, effects);
      return serve_stop_requests(session_, effects);
    }
    return session_.end("in the log of " + printable(quoted(interaction)) + ", " + news.breakdown,
                        effects);
  }
  if (!news.compaction.empty()) compaction_.assign(news.compaction.begin(), news.compaction.end());
  clock_.update(replica);
  lose_the_gone(effects);
  look_for_stalls(effects);
  serve_stop_requests(session_, effects);
  session_.wake_writer_by(write_due(), effects);
  session_.wake_keeper_by(std::min(expiry(), next_suspicion()), effects);
}

void OpenLog::lose_the_gone(Effects& effects) {
  std::erase_if(reported_gone_, [this](Site site) { return !replica.peers().contains(site); });
  for (const auto& [site, peer] : replica.peers()) {
    session_.expect_in_roster(site);
    if (session_.roster.has_gone(peer.author) && reported_gone_.insert(site).second)
      post({encode_move(node_move::Lose{site})}, effects);
  }
}

void OpenLog::look_for_stalls(Effects& effects) const {
  for (const auto& [number, member] : replica.expected()) {
    const bool may_stall = member->run.family->interior_waits > 0 && member->inner == nullptr;
    if (member->driver == nullptr) continue;
    member->driver->join_wait_graph_if_due(effects);
    if (may_stall) check_for_stall(*member->driver, effects);
  }
}

void OpenLog::wake_players(Effects& effects) const {
  for (const auto& [number, member] : replica.expected()) {
    if (member->driver != nullptr) member->driver->wake(effects);
  }
}

// Until it has been read, a snapshot might come to include a player that this node has yet to add.
TimePoint OpenLog::write_due() const noexcept {
  if (!is_loaded()) return never;
  if (!compaction_.empty()) return TimePoint{};
  return std::min(outbox_.due(), clock_.next_heartbeat());
}

void OpenLog::add_entry_to(NextWrite& write) {
  const bool has_moves = outbox_.due() != never;
  if (!is_loaded() || !write.has_room_for(1) || (!has_moves && now() < clock_.next_heartbeat()))
    return;
  const bool is_first = write.room == NextWrite::most_bytes;
  const Entry entry{session_.author, write.number,
                    static_cast<std::uint32_t>(write.operations.size()),
                    outbox_.take(write.number, write.room, is_first)};
  write.operations.push_back(
      Operation::put(reader.key_of_entry(entry.author.site, entry.batch), pack(entry)));
  clock_.note_sent();
}

// Snapshots have room of their own, or a busy log would never shrink.
// Its erasures go together, so that what is left of the log never has a gap.
void OpenLog::add_compaction_to(NextWrite& write) {
  while (!compaction_.empty() && write.room_for_snapshots > 0) {
    const bool is_erasure = !compaction_.front().erase_to.empty();
    const std::size_t together = is_erasure ? compaction_.size() : 1;
    if (!write.has_room_for(std::min(together, NextWrite::most_operations / 2))) return;
    write.room_for_snapshots -=
        std::min(write.room_for_snapshots, compaction_.front().value.size());
    write.operations.push_back(std::move(compaction_.front()));
    compaction_.pop_front();
  }
}

TimePoint OpenLog::expiry() const noexcept {
  const TimePoint oldest = outbox_.oldest_sent();
  return std::min(clock_.own_expiry(), oldest != never ? session_.expiry_after(oldest) : never);
}

// Whichever of the two turns out to be cut off, the runs that they share are interrupted.
void OpenLog::suspect_the_silent(Effects& effects) {
  for (const node_move::Suspect& suspicion : clock_.take_suspects()) {
    post({encode_move(suspicion)}, effects);
    for (const auto& [address, run] : replica.runs()) {
      if (run->local != nullptr && run->parent == nullptr && run->has_site(suspicion.site))
        run->local->foresee_interruption(effects);
    }
  }
}

void OpenLog::cut_off(const std::string& why, Effects& effects) {
  for (const auto& [address, run] : replica.runs()) {
    if (run->local == nullptr || !run->local->fall_into_doubt(why, effects)) continue;
    const Vote vote{run->id, run->stage_epoch, interaction, session_.etcd};
    session_.node.doubts.push_back({vote, run->share.lock()});
  }
  isolated_ = true;
  replica.isolate(why, effects);
  for (const Outbox::Item& item : outbox_.items()) {
    if (item.stop) session_.node.stop_requests.push_back(item.stop);
    replica.apply_alone(session_.author, item.move, effects);
  }
  look_for_stalls(effects);
  wake_players(effects);
}

bool OpenLog::catch_up_to(TimePoint time, Effects& effects) {
  if (!is_loaded()) return false;
  if (is_current_as_of(time) || replica.peers().contains(session_.author.site)) return true;
  if (outbox_.is_empty()) outbox_.send_by(now());
  session_.wake_writer_by(write_due(), effects);
  return false;
}

bool OpenLog::is_unused() const noexcept {
  return players == 0 && outbox_.is_empty() && !replica.peers().contains(session_.author.site);
}

}  // namespace troupe::cluster::detail
