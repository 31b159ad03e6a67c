#include "cluster/shared_switches.hpp"

#include <algorithm>

#include "interaction/latch.hpp"

namespace troupe::cluster::detail {
namespace {

// What etcd says of one switch, beside what it said before.
struct SwitchNews {
  std::shared_ptr<Latch> latch;
  std::map<std::string, Latch::Cause> causes = {};  // By key.
  std::vector<std::uint64_t> gone = {};
};

bool is_hold(const Latch& latch) noexcept { return latch.kind == Latch::Kind::hold; }

SwitchNews gather_news(const Roster& roster, const std::shared_ptr<Latch>& latch,
                       std::set<std::uint64_t>& seen) {
  SwitchNews news{latch};
  const auto is_its = [&](const SwitchRecord& record) {
    return record.name == latch->name && record.is_hold == is_hold(*latch);
  };
  // One that has come and gone since the last look must still stop the runs here.
  for (const auto& [key, record] : roster.erased_switches) {
    if (is_its(record) && seen.insert(record.id).second)
      news.causes[key] = {record.id, record.reason};
  }
  std::set<std::uint64_t> present;
  for (const auto& [key, record] : roster.switches) {
    if (!is_its(record)) continue;
    news.causes[key] = {record.id, record.reason};
    present.insert(record.id);
  }
  std::ranges::set_difference(seen, present, std::back_inserter(news.gone));
  seen = std::move(present);
  return news;
}

void write_own_cause(Session& session, SharedSwitch& shared, const SwitchNews& news,
                     Effects& effects) {
  const Latch& latch = *shared.latch;
  const std::optional<Latch::Cause> cause = latch.own_cause(shared.cause_told);
  if (!cause) return;
  shared.cause_told = cause->id;
  const std::string key = session.node.keys.cause_of_switch(cause->id);
  const bool is_known = news.causes.contains(key) || std::ranges::count(news.gone, cause->id) > 0;
  // Each session writes it once, since the last may have ended before it could.
  if (std::exchange(session.causes_written[&latch], cause->id) == cause->id || is_known) return;
  const SwitchRecord record{cause->id, latch.name, is_hold(latch), session.author.node,
                            clipped(cause->reason, limit::message)};
  session.write({Operation::put(key, pack(record))}, effects);
}

// Returns the keys of causes that have been cleared here. Those that are new come first, so that
// the switch is never clear between two.
std::vector<std::string> apply_news(const SwitchNews& news) {
  std::vector<std::string> cleared;
  for (const auto& [key, cause] : news.causes) {
    if (!news.latch->adopt(cause)) cleared.push_back(key);
  }
  for (const std::uint64_t id : news.gone) news.latch->drop(id);
  return cleared;
}

}  // namespace

void share_switches_of(const Script& script, NodeState& node) {
  const auto share = [&](const std::shared_ptr<Latch>& latch) {
    const auto is_it = [&](const SharedSwitch& shared) { return shared.latch == latch; };
    if (std::ranges::any_of(node.switches, is_it)) return;
    const std::optional<Latch::Cause> earlier = latch->own_cause(0);
    node.switches.push_back({.latch = latch, .cause_told = earlier ? earlier->id : 0});
  };
  std::ranges::for_each(script.stops, share);
  std::ranges::for_each(script.holds, share);
}

void note_switch_news(NodeState& node, Effects& effects) noexcept {
  if (node.switches.empty()) return;
  node.has_switch_news = true;
  wake_all(node.switch_courier, effects);
}

void exchange_switch_news(Session& session, NodeLock& lock) {
  std::vector<SwitchNews> all;
  for (SharedSwitch& shared : session.node.switches) {
    all.push_back(gather_news(session.roster, shared.latch, shared.causes_seen));
    write_own_cause(session, shared, all.back(), lock);
  }
  session.roster.erased_switches.clear();
  if (all.empty()) return;
  std::vector<std::string> cleared;
  {
    const Released released{lock, signal::none};
    for (const SwitchNews& news : all)
      std::ranges::move(apply_news(news), std::back_inserter(cleared));
  }
  const auto is_gone = [&](const std::string& key) {
    return !session.roster.switches.contains(key);
  };
  std::erase_if(session.causes_erased, is_gone);
  for (const std::string& key : cleared) {
    if (!is_gone(key) && session.causes_erased.insert(key).second)
      session.write({Operation::erase(key, key + '\0')}, lock);
  }
}

}  // namespace troupe::cluster::detail
