#include "cluster/session.hpp"

#include <algorithm>

#include "cluster/shared_switches.hpp"
#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {
namespace {

std::uint32_t milliseconds_in(Duration duration) {
  return static_cast<std::uint32_t>(
      std::chrono::duration_cast<std::chrono::milliseconds>(duration.length()).count());
}

Author author_for(const NodeState& node, Site site) {
  const NodeOptions& options = node.options;
  return {site, options.name, node.store_identity, milliseconds_in(options.lease),
          options.run_timeout ? milliseconds_in(*options.run_timeout) : 0};
}

std::size_t size_of(const std::vector<Operation>& operations) {
  std::size_t bytes = 0;
  for (const Operation& operation : operations) bytes += operation.value.size();
  return bytes;
}

// No transaction may do both.
bool erases_what_is_put(const std::vector<Operation>& later,
                        const std::vector<Operation>& earlier) {
  const auto erases_one = [&](const Operation& erasure) {
    return std::ranges::any_of(earlier, [&](const Operation& put) {
      return put.erase_to.empty() && erasure.key <= put.key && put.key < erasure.erase_to;
    });
  };
  return std::ranges::any_of(later, erases_one);
}

}  // namespace

Session::Session(NodeState& its_node, Site site, Coordinator::Lease its_lease, TimePoint granted_at,
                 std::string its_etcd)
    : node{its_node},
      author{author_for(its_node, site)},
      lease{its_lease},
      etcd{std::move(its_etcd)},
      roster{its_node.keys},
      renewed_at_{granted_at} {}

std::shared_ptr<OpenLog> Session::log_of(const std::string& interaction, Effects& effects) {
  if (const auto found = logs.find(interaction); found != logs.end()) {
    found->second->last_used = now();
    return found->second;
  }
  auto log = std::make_shared<OpenLog>(*this, interaction);
  unwatched_logs.push_back(log);
  logs.emplace(interaction, log);
  wake_all(node.keeper, effects);
  return log;
}

void Session::close(OpenLog& log, Effects& effects) {
  log.closed = true;
  logs.erase(logs.find(log.interaction));
  wake_all(node.keeper, effects);
}

void Session::close_unused_logs(std::chrono::seconds time, Effects& effects) {
  for (const auto& [interaction, log] : std::map{logs}) {
    const bool is_read = log->is_loaded() || !log->damage.empty();
    if (!is_read || !log->is_unused() || now() < log->last_used + time) continue;
    write(log->reader.clean_up(), effects);
    close(*log, effects);
  }
}

void Session::announce(const Bound& bound, Effects& effects) {
  const std::string key = roster.prefix + author.node + "/" + std::to_string(++numbers);
  write({Operation::put(key, pack(bound.definition), lease.id)}, effects);
}

void Session::write(std::vector<Operation> operations, Effects& effects) {
  if (operations.empty()) return;
  chores_.push_back(std::move(operations));
  wake_writer_by(TimePoint{}, effects);
}

TimePoint Session::write_due() const noexcept {
  TimePoint due = chores_.empty() ? never : TimePoint{};
  for (const auto& [interaction, log] : logs) due = std::min(due, log->write_due());
  return due;
}

// The logs that have waited longest come first, in case not all fit.
NextWrite Session::take_next_write() {
  NextWrite next{++batches};
  is_writing_ = true;
  while (!chores_.empty() && next.has_room_for(chores_.front().size()) &&
         next.room_for_snapshots > 0 && !erases_what_is_put(chores_.front(), next.operations)) {
    next.room_for_snapshots -= std::min(next.room_for_snapshots, size_of(chores_.front()));
    std::ranges::move(chores_.front(), std::back_inserter(next.operations));
    chores_.pop_front();
  }
  std::multimap<TimePoint, OpenLog*> by_urgency;
  for (const auto& [interaction, log] : logs) by_urgency.emplace(log->write_due(), log.get());
  for (const auto& [due, log] : by_urgency) log->add_entry_to(next);
  for (const auto& [due, log] : by_urgency) log->add_compaction_to(next);
  return next;
}

void Session::note_written(Effects& effects) {
  is_writing_ = false;
  if (leaving) wake_all(node.keeper, effects);
}

bool Session::has_written_all() const noexcept {
  const auto has_more = [](const auto& each) { return !each.second->outbox().is_empty(); };
  return has_written_chores() && std::ranges::none_of(logs, has_more);
}

void Session::hear_roster(const Listing& listing, Effects& effects) {
  if (!has_ended()) react_to_roster(roster.read(listing), effects);
}

void Session::hear_roster(const std::vector<KeyValue>& changes, Effects& effects) {
  if (!has_ended()) react_to_roster(roster.follow(changes), effects);
}

void Session::react_to_roster(const std::vector<std::string>& problems, Effects& effects) {
  for (const std::string& problem : problems) log(LogLevel::error, problem);
  if (roster.has_gone(author)) return end("its lease has expired", effects);
  if (node.switches.empty()) roster.erased_switches.clear();
  note_switch_news(node, effects);
  dissents_.clear();
  for (const auto& [name, bound] : node.bounds) {
    Roster::Dissent dissent = roster.dissent_from(*bound, author.node);
    if (!dissent.text.empty()) dissents_[name] = std::move(dissent);
  }
  for (const auto& [interaction, log] : logs) {
    log->lose_the_gone(effects);
    if (!dissents_.empty()) log->wake_players(effects);
  }
}

Roster::Dissent Session::dissent_from(const std::string& interaction) const {
  const auto found = dissents_.find(interaction);
  return found != dissents_.end() ? found->second : Roster::Dissent{};
}

void Session::note_renewal(TimePoint sent_at) noexcept {
  renewed_at_ = sent_at;
  last_trouble.clear();
}

TimePoint Session::expiry_after(TimePoint sign_of_life) const noexcept {
  return sign_of_life + std::chrono::milliseconds{node.options.lease} * 4 / 5;
}

// A watch can fall silent, and a member of etcd without a quorum can still renew leases.
TimePoint Session::expiry() const noexcept {
  TimePoint time = expiry_after(renewed_at_);
  for (const auto& [interaction, log] : logs) time = std::min(time, log->expiry());
  return time;
}

void Session::end(const std::string& why, Effects& effects) {
  if (has_ended()) return;
  why_ended = "the node " + quoted(author.node) + " is cut off: " + why;
  for (const auto& [interaction, log] : logs) log->cut_off(why_ended, effects);
  wake_all(node.keeper, effects);
}

void Session::wake_writer_by(TimePoint time, Effects& effects) noexcept {
  if (time < writer_alarm) wake_all(writer, effects);
}

void Session::wake_keeper_by(TimePoint time, Effects& effects) noexcept {
  if (time < node.keeper_alarm || !settled || leaving) wake_all(node.keeper, effects);
}

}  // namespace troupe::cluster::detail
