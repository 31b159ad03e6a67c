#include "cluster/version1.hpp"

#include <algorithm>

namespace troupe::cluster::detail {
namespace version1 {
namespace {

constexpr std::uint64_t version = 1;

// The records of that version, with names only for what is needed here.
using Stage = std::tuple<std::string, std::vector<std::pair<std::size_t, std::size_t>>, bool,
                         unsigned, bool, bool>;
using Report =
    std::tuple<std::string, std::string, std::string, std::string, std::string, std::uint64_t>;

struct Shape {
  std::string name;
  std::uint64_t digest = 0;
  std::vector<std::string> roles;
  bool guarded = false;
  std::vector<std::size_t> parents;
  std::vector<Stage> stages;
  auto fields() { return std::tie(name, digest, roles, guarded, parents, stages); }
};

struct Casting {
  std::string node;
  Site site = 0;
  std::string ticket;
  auto fields() { return std::tie(node, site, ticket); }
};

struct RunRecord {
  Shape shape;
  std::string key;
  std::vector<Casting> cast;
  auto fields() { return std::tie(shape, key, cast); }
};

struct Fault {
  std::size_t role = none;
  NodeIndex node = 0;
  Cause cause = Cause::fault;
  Report raised;
  std::uint64_t signal = 0;
  std::vector<Report> originals;
  std::vector<Report> compensation_errors;
  bool blind = false;
  bool victim = false;
  auto fields() {
    return std::tie(role, node, cause, raised, signal, originals, compensation_errors, blind,
                    victim);
  }
};

struct Move {
  enum class Kind : std::uint8_t {
    admit = 2,
    stop = 6,
    raise = 7,
    done = 8,
    send = 10,
    receive = 11,
    cancel = 12,
    lose = 13,
    leave = 14
  };

  Kind kind = Kind::raise;
  std::size_t run = 0;     // 0 for the top level.
  std::size_t member = 0;  // By its role there.
  std::uint64_t epoch = 0;
  std::uint64_t number = 0;
  std::uint64_t amount = 0;  // The time of a vote, or the site that is lost or leaves.
  bool shielded = false;
  bool timed = false;
  std::string text = {};
  std::string bytes = {};
  std::optional<Fault> fault = {};
  auto fields() {
    return std::tie(kind, run, member, epoch, number, amount, shielded, timed, text, bytes, fault);
  }
};

using Kind = Move::Kind;

bool answers_step(const Move& move) {
  return move.run == 0 &&
         (move.kind == Kind::admit || move.kind == Kind::stop || move.kind == Kind::done);
}

// Which roles wait for a message, in one stage.
class Receivers {
 public:
  void take(const Move& move) {
    std::size_t& unread = unread_[move.text];
    if (move.kind == Kind::send) ++unread;
    if (move.kind == Kind::receive) waiting_.emplace_back(move.member, move.text);
    if (move.kind != Kind::cancel) last_was_receive_[move.member] = move.kind == Kind::receive;
    const auto is_own = [&](const auto& each) { return each.first == move.member; };
    if (move.kind == Kind::cancel && std::erase_if(waiting_, is_own) == 0 &&
        last_was_receive_[move.member])
      ++unread;
    const auto first = std::ranges::find(waiting_, move.text, &Waiting::second);
    if (unread == 0 || first == waiting_.end()) return;
    --unread;
    waiting_.erase(first);
  }
  [[nodiscard]] std::size_t count() const noexcept { return waiting_.size(); }

 private:
  using Waiting = std::pair<std::size_t, std::string>;
  std::map<std::string, std::size_t> unread_;
  std::map<std::size_t, bool> last_was_receive_;
  std::vector<Waiting> waiting_;
};

// A stage committed if all its roles stopped and all their nodes voted before anything was raised
// in it. A node did not vote in a stage that it knew to be interrupted, which covers whatever was
// raised before the stage began. It covers stalls too, but for a receive that an alert ended at
// that moment.
class CommitFinder {
 public:
  CommitFinder(const std::vector<Casting>& cast, std::uint64_t epoch)
      : cast_{cast}, epoch_{epoch} {}

  // Returns true when the move is the one that commits.
  [[nodiscard]] bool take(const Move& move) {
    if (move.kind == Kind::lose) {
      const auto site = static_cast<Site>(move.amount);
      const bool is_cast = std::ranges::find(cast_, site, &Casting::site) != cast_.end();
      interrupted_ |= is_cast && lost_.insert(site).second;
    } else if (move.run == 0 && move.kind == Kind::raise && move.fault) {
      const bool is_stop = move.fault->role == none && move.fault->node == node::stopped;
      const bool repeats = is_stop && std::exchange(stop_requested_, true);
      interrupted_ |= !repeats && (move.epoch == 0 || move.epoch == epoch_);
    } else if (answers_step(move) && move.member < cast_.size() &&
               !lost_.contains(cast_[move.member].site)) {
      return take_answer(move);
    } else if (move.run == 0 && move.kind >= Kind::send && move.kind <= Kind::cancel &&
               (move.epoch == epoch_ || move.kind == Kind::cancel)) {
      receivers_.take(move);
      note_stall();
    }
    return false;
  }

  std::map<Site, std::uint64_t> votes;

 private:
  void note_stall() {
    const auto is_lost = [this](const Casting& player) { return lost_.contains(player.site); };
    const auto lost = static_cast<std::size_t>(std::ranges::count_if(cast_, is_lost));
    const std::size_t waiting = receivers_.count();
    interrupted_ |= waiting > 0 && waiting + stopped_.size() + lost >= cast_.size();
  }

  [[nodiscard]] bool take_answer(const Move& move) {
    if (move.epoch != epoch_) {
      interrupted_ = false;  // The stage has yet to begin.
      return false;
    }
    interrupted_ |= move.fault.has_value();
    if (move.kind == Kind::stop) stopped_.insert(move.member);
    note_stall();
    // A step that was no vote has no time.
    if (move.kind == Kind::done && move.amount != 0) votes[cast_[move.member].site] = move.amount;
    for (std::size_t member = 0; member < cast_.size(); ++member) {
      const Site site = cast_[member].site;
      if (!lost_.contains(site) && !(stopped_.contains(member) && votes.contains(site)))
        return false;
    }
    return !interrupted_;
  }

  const std::vector<Casting>& cast_;
  const std::uint64_t epoch_;
  std::set<Site> lost_;
  std::set<std::size_t> stopped_;
  Receivers receivers_;
  bool stop_requested_ = false;
  bool interrupted_ = false;
};

std::vector<Move> moves_in(const std::string& prefix, const Listing& all,
                           std::set<std::string>& used) {
  std::multimap<Revision, const KeyValue*> in_order;
  for (auto entry = std::ranges::lower_bound(all.entries, prefix, {}, &KeyValue::key);
       entry != all.entries.end() && entry->key.starts_with(prefix); ++entry) {
    in_order.emplace(entry->modified, &*entry);
  }
  std::vector<Move> moves;
  for (const auto& [revision, entry] : in_order) {
    try {
      std::ranges::move(decode<std::vector<Move>>(body_of(entry->value, version)),
                        std::back_inserter(moves));
      used.insert(entry->key);
    } catch (const Error&) {
      moves.push_back({.fault = Fault{}});  // Its nodes took that for a fault.
    }
  }
  return moves;
}

void find_outcome(const std::vector<Casting>& cast, const std::vector<Move>& moves,
                  Version1Run& run) {
  std::uint64_t last_epoch = 0;
  std::set<Site> left;
  for (const Move& move : moves) {
    if (move.kind == Kind::leave) left.insert(static_cast<Site>(move.amount));
    if (answers_step(move)) last_epoch = std::max(last_epoch, move.epoch);
  }
  CommitFinder finder{cast, last_epoch};
  if (std::ranges::none_of(moves, [&](const Move& move) { return finder.take(move); })) return;
  Version1Run::Commit commit{last_epoch};
  for (const Casting& player : cast) {
    const auto vote = finder.votes.find(player.site);
    if (vote == finder.votes.end()) continue;
    commit.timestamp = std::max(commit.timestamp, vote->second + 1);
    if (!left.contains(player.site)) run.unacknowledged[player.node] = player.site;
  }
  run.commit = commit;
}

}  // namespace
}  // namespace version1

std::vector<Operation> Version1Run::erase() const {
  return {Operation::erase(record_key, record_key + '\0'),
          Operation::erase(log_prefix, end_of(log_prefix))};
}

std::vector<Operation> Version1Run::acknowledge(const std::string& node, Site site) const {
  const auto own = unacknowledged.find(node);
  if (own == unacknowledged.end()) return {};
  if (unacknowledged.size() == 1) return erase();
  const std::vector<version1::Move> leave{
      {.kind = version1::Kind::leave, .amount = static_cast<std::uint64_t>(own->second)}};
  Operation put = Operation::put(log_prefix + std::to_string(site) + "-0",
                                 encode(version1::version) + encode(leave));
  put.only_if_present = record_key;
  return {put};
}

std::vector<Version1Run> find_version_1_runs(const Keys& keys, const Listing& all,
                                             std::set<std::string>& used) {
  std::vector<Version1Run> runs;
  for (const KeyValue& entry : all.entries) {
    if (!entry.key.starts_with(keys.all + "run/")) continue;
    version1::RunRecord record;
    try {
      record = decode<version1::RunRecord>(body_of(entry.value, version1::version));
    } catch (const Error&) {
      continue;
    }
    if (record.cast.size() != record.shape.roles.size()) continue;
    used.insert(entry.key);
    Version1Run& run = runs.emplace_back();
    run.record_key = entry.key;
    run.id = entry.key.substr(entry.key.rfind('/') + 1);
    run.log_prefix = keys.all + "log/" + run.id + "/";
    run.interaction = record.shape.name;
    run.key = record.key;
    for (std::size_t role = 0; role < record.cast.size(); ++role)
      run.cast.emplace_back(record.shape.roles[role], record.cast[role].node);
    version1::find_outcome(record.cast, version1::moves_in(run.log_prefix, all, used), run);
  }
  return runs;
}

}  // namespace troupe::cluster::detail
