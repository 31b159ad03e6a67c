#include "console/state_json.hpp"

#include <array>

#include "console/wait_chains.hpp"

namespace troupe::detail {
namespace {

// A type of its own, so that each overload can use the others.
struct JsonOf {
  template <class Item>
  static Json list(const std::vector<Item>& items) {
    Json all = Json::array();
    for (const Item& item : items) all.push_back(one(item));
    return all;
  }

  static Json one(const WaitChain::Link& link) { return {{"text", link.text}, {"run", link.run}}; }
  static Json one(const WaitChain& chain) {
    return {{"seconds", seconds_in(chain.waited)},
            {"others", chain.others},
            {"idle", chain.is_idle},
            {"links", list(chain.links)}};
  }
  static Json one(const Snapshot::Signal& signal) {
    return {{"name", signal.name},
            {"value", signal.value},
            {"output", signal.is_output},
            {"stale", signal.is_stale}};
  }
  static Json one(const Snapshot::Holder& holder) {
    return {{"player", holder.player}, {"run", holder.run}};
  }
  static Json one(const Snapshot::Player& player) {
    constexpr std::array states{"running", "waiting", "held_up"};
    return {{"id", player.id},
            {"name", player.name},
            {"state", states.at(static_cast<std::size_t>(player.state))},
            {"waits_for", player.waits_for},
            {"seconds", seconds_in(player.waited)},
            {"holders", list(player.holders)},
            {"signals", list(player.signals)}};
  }
  static Json one(const Snapshot::Role& role) {
    return {{"name", role.name},
            {"player", role.player},
            {"node", role.node},
            {"playing", role.is_playing}};
  }
  static Json one(const Snapshot::Run& run) {
    return {{"id", run.id},
            {"parent", run.parent},
            {"interaction", run.interaction},
            {"key", run.key},
            {"stage", run.stage},
            {"step", run.step},
            {"attempt", run.attempt},
            {"interrupted", run.is_interrupted},
            {"leader", run.leader},
            {"held_by", run.held_by},
            {"roles", list(run.roles)}};
  }
  static Json one(const Snapshot::Queue::Line& line) {
    return {{"role", line.role}, {"players", line.players}, {"more", line.has_more}};
  }
  static Json one(const Snapshot::Queue& queue) {
    constexpr std::array obstacles{"earlier_run", "missing_roles", "hold", "false_guard",
                                   "checking"};
    return {{"interaction", queue.interaction},
            {"key", queue.key},
            {"parent", queue.parent},
            {"obstacle", obstacles.at(static_cast<std::size_t>(queue.obstacle))},
            {"why", describe_obstacle(queue)},
            {"lines", list(queue.lines)},
            {"earlier_run", queue.earlier_run},
            {"checker", queue.checker},
            {"held_by", queue.held_by},
            {"guard", queue.guard},
            {"objects", queue.objects},
            {"signals", list(queue.signals)}};
  }
  static Json one(const Snapshot::Switch& each) {
    return {
        {"name", each.name}, {"hold", each.is_hold}, {"set", each.is_set}, {"reason", each.reason}};
  }
  static Json one(const Snapshot::Question& question) {
    return {{"operator", question.person},
            {"number", question.number},
            {"asker", question.asker},
            {"text", question.text},
            {"choices", question.choices}};
  }
  static Json one(const Snapshot::Scan& scan) {
    return {{"driver", scan.driver},
            {"period_seconds", seconds_in(scan.period)},
            {"scans", scan.scans},
            {"overruns", scan.overruns},
            {"failures", scan.failures},
            {"failed", scan.has_failed},
            {"latest_seconds", seconds_in(scan.latest)},
            {"longest_seconds", seconds_in(scan.longest)},
            {"idle_seconds", seconds_in(scan.idle)}};
  }
  static Json one(const Snapshot::Store& store) {
    return {{"path", store.path},
            {"syncs", store.syncs},
            {"sync_seconds", seconds_in(store.time_in_syncs)},
            {"failed", store.has_failed}};
  }
  static Json one(const Snapshot::Node& node) {
    return {{"name", node.name},
            {"namespace", node.name_space},
            {"joined", node.is_joined},
            {"trouble", node.trouble},
            {"members", node.members},
            {"round_trip_seconds", seconds_in(node.round_trip)},
            {"runs_in_doubt", node.runs_in_doubt}};
  }
};

}  // namespace

void add_snapshot(const Snapshot& snapshot, Json& state) {
  state["stuck"] = JsonOf::list(wait_chains_in(snapshot));
  state["players"] = JsonOf::list(snapshot.players);
  state["runs"] = JsonOf::list(snapshot.runs);
  state["queues"] = JsonOf::list(snapshot.queues);
  state["signals"] = JsonOf::list(snapshot.signals);
  state["switches"] = JsonOf::list(snapshot.switches);
  state["questions"] = JsonOf::list(snapshot.questions);
  state["scans"] = JsonOf::list(snapshot.scans);
  state["stores"] = JsonOf::list(snapshot.stores);
  state["nodes"] = JsonOf::list(snapshot.nodes);
}

}  // namespace troupe::detail
