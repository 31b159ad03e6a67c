#include "console/wait_chains.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <tuple>
#include <unordered_map>
#include <variant>

#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

using ShownPlayer = Snapshot::Player;
using ShownRun = Snapshot::Run;
using ShownQueue = Snapshot::Queue;
using Subject = std::variant<const ShownPlayer*, const ShownRun*, const ShownQueue*>;

constexpr std::chrono::seconds shortest_wait_shown{2};
constexpr std::size_t most_chains = 20;

// The runtime's own words for these waits.
bool is_asleep(const ShownPlayer& player) { return player.waits_for == "its sleep to end"; }
bool waits_for_partner(const ShownPlayer& player) {
  return player.waits_for == "the other roles" ||
         player.waits_for.find(" channel \"") != std::string::npos;
}

std::string describe_signals(const std::vector<Snapshot::Signal>& signals) {
  std::string text;
  for (const Snapshot::Signal& signal : signals)
    append_item(text, quoted(signal.name) + " is " + (signal.is_stale ? "stale" : signal.value));
  return text;
}

std::string title_of(const std::string& interaction, const std::string& key) {
  return quoted(interaction) + (key.empty() ? "" : " with key " + quoted(key));
}

std::string describe_false_guard(const ShownQueue& queue) {
  std::string objects;
  for (const std::string& name : queue.objects)
    append_item(objects, name.empty() ? "an unnamed object" : quoted(name));
  std::string text = queue.guard + " is false";
  if (!objects.empty()) text += "; it read " + objects;
  if (!queue.signals.empty()) text += "; " + describe_signals(queue.signals);
  return text;
}

// Who waits for whom, by one step.
class WaitMap {
 public:
  explicit WaitMap(const Snapshot& snapshot) {
    for (const ShownPlayer& player : snapshot.players) players_[player.id] = &player;
    for (const ShownRun& run : snapshot.runs) runs_[run.id] = &run;
    for (const ShownRun& run : snapshot.runs) {
      for (const Snapshot::Role& role : run.roles) {
        Part& part = parts_[role.player];
        if (part.run == nullptr || depth_of(run) > depth_of(*part.run)) part = {&run, &role};
      }
    }
    for (const ShownQueue& queue : snapshot.queues) {
      for (const ShownQueue::Line& line : queue.lines) {
        for (const std::uint64_t player : line.players) queues_[player].push_back(&queue);
      }
    }
  }

  [[nodiscard]] std::optional<Subject> next_after(const Subject& subject) const {
    return std::visit([this](const auto* each) { return cause_of(*each); }, subject);
  }
  [[nodiscard]] WaitChain::Link link_for(const Subject& subject) const {
    return std::visit([this](const auto* each) { return this->describe(*each); }, subject);
  }
  [[nodiscard]] bool is_in_run(const ShownPlayer& player) const {
    return parts_.contains(player.id);
  }
  // Equal for players that one chain can stand for, if they wait for the same subject.
  [[nodiscard]] std::string kind_of_wait(const ShownPlayer& player) const {
    const ShownQueue* const queue = queue_of(player);
    return describe_wait(player) + (queue != nullptr ? queue->interaction : "");
  }

 private:
  // In the innermost run.
  struct Part {
    const ShownRun* run = nullptr;
    const Snapshot::Role* role = nullptr;
  };

  template <class Value>
  static std::optional<Subject> find_in(const std::unordered_map<std::uint64_t, const Value*>& all,
                                        std::uint64_t id) {
    const auto found = all.find(id);
    return found != all.end() ? std::optional<Subject>{found->second} : std::nullopt;
  }

  [[nodiscard]] const ShownQueue* queue_of(const ShownPlayer& player) const {
    const auto queues = queues_.find(player.id);
    return queues != queues_.end() ? queues->second.front() : nullptr;
  }

  [[nodiscard]] std::size_t depth_of(const ShownRun& run) const {
    std::size_t depth = 0;
    // The parts of a snapshot are of different moments, so even a ring must end.
    for (auto outer = runs_.find(run.parent); outer != runs_.end() && depth < runs_.size(); ++depth)
      outer = runs_.find(outer->second->parent);
    return depth;
  }

  // Of those that are still playing: one that does not merely wait for the rest, and the longest.
  [[nodiscard]] std::optional<Subject> slowest_in(const ShownRun& run,
                                                  std::uint64_t but_for) const {
    const ShownPlayer* slowest = nullptr;
    const auto rank = [](const ShownPlayer& player) {
      return std::tuple{!waits_for_partner(player), !is_asleep(player), player.waited};
    };
    for (const Snapshot::Role& role : run.roles) {
      const auto found = players_.find(role.player);
      const bool is_active = role.is_playing || role.player == run.leader;
      if (found == players_.end() || !is_active || role.player == but_for) continue;
      if (slowest == nullptr || rank(*found->second) > rank(*slowest)) slowest = found->second;
    }
    return slowest != nullptr ? std::optional<Subject>{slowest} : std::nullopt;
  }

  [[nodiscard]] std::optional<Subject> cause_of(const ShownPlayer& player) const {
    if (player.state == ShownPlayer::State::running) return std::nullopt;
    const ShownQueue* const queue = queue_of(player);
    if (player.state == ShownPlayer::State::waiting && queue != nullptr &&
        queue->checker != player.id)
      return queue;
    for (const Snapshot::Holder& holder : player.holders) {
      if (auto other = find_in(players_, holder.player)) return other;
      if (auto run = find_in(runs_, holder.run)) return run;
    }
    const auto part = parts_.find(player.id);
    if (part == parts_.end()) return std::nullopt;
    const ShownRun& run = *part->second.run;
    if (!run.held_by.empty()) return &run;
    if (!waits_for_partner(player)) return std::nullopt;
    return slowest_in(run, player.id).value_or(&run);
  }
  [[nodiscard]] std::optional<Subject> cause_of(const ShownRun& run) const {
    return run.held_by.empty() ? slowest_in(run, 0) : std::nullopt;
  }
  [[nodiscard]] std::optional<Subject> cause_of(const ShownQueue& queue) const {
    return queue.earlier_run != 0 ? find_in(runs_, queue.earlier_run)
                                  : find_in(players_, queue.checker);
  }

  [[nodiscard]] WaitChain::Link describe(const ShownPlayer& player) const {
    WaitChain::Link link{quoted(player.name)};
    if (const auto part = parts_.find(player.id); part != parts_.end()) {
      const auto [run, role] = part->second;
      link.run = run->id;
      link.text +=
          ", as " + quoted(role->name) + " in " + title_of(run->interaction, run->key) + ",";
    }
    const ShownQueue* const queue = queue_of(player);
    if (queue != nullptr && queue->checker == player.id)
      link.text +=
          " is checking the guards of " + title_of(queue->interaction, queue->key) + ", and";
    link.text += " " + describe_wait(player);
    return link;
  }
  [[nodiscard]] std::string describe_wait(const ShownPlayer& player) const {
    if (player.state == ShownPlayer::State::running) return "is running, or blocked outside Troupe";
    if (player.state == ShownPlayer::State::held_up) {
      return player.holders.empty() ? "is on a worker that does not answer"
                                    : "cannot run, since its worker is busy";
    }
    const ShownQueue* const queue = queue_of(player);
    if (queue != nullptr && queue->checker != player.id)
      return describe_entry(queues_.at(player.id));
    return "waits for " + player.waits_for +
           (player.signals.empty() ? "" : ": " + describe_signals(player.signals));
  }
  // The chain goes on through the first.
  [[nodiscard]] static std::string describe_entry(const std::vector<const ShownQueue*>& queues) {
    constexpr std::size_t most_offers_shown = 5;
    if (queues.size() == 1)
      return "waits for entry to the interaction " + quoted(queues.front()->interaction);
    std::string text = "waits for any of " + std::to_string(queues.size()) + " offers to start";
    for (std::size_t index = 1; index < std::min(queues.size(), most_offers_shown); ++index)
      text += ". " + describe(*queues[index]).text;
    return text;
  }
  [[nodiscard]] static WaitChain::Link describe(const ShownRun& run) {
    std::string text =
        "run " + std::to_string(run.id) + " of " + title_of(run.interaction, run.key) + " is ";
    text += run.held_by.empty() ? run.step : "held by " + quoted(run.held_by);
    if (run.stage != "body") text += ", in the handler " + quoted(run.stage);
    for (const Snapshot::Role& role : run.roles) {
      if (role.is_playing && !role.node.empty())
        text += "; " + quoted(role.name) + " is playing on the node " + quoted(role.node);
    }
    return {std::move(text), run.id};
  }
  [[nodiscard]] static WaitChain::Link describe(const ShownQueue& queue) {
    return {title_of(queue.interaction, queue.key) + " cannot start: " + describe_obstacle(queue)};
  }

  std::unordered_map<std::uint64_t, const ShownPlayer*> players_;
  std::unordered_map<std::uint64_t, const ShownRun*> runs_;
  // By player. Only a chooser is in several queues.
  std::unordered_map<std::uint64_t, std::vector<const ShownQueue*>> queues_;
  std::unordered_map<std::uint64_t, Part> parts_;
};

// The player that has waited longest among those that wait for the same.
struct ChainHead {
  const ShownPlayer* player = nullptr;
  std::size_t others = 0;
  bool is_idle = false;
  bool is_followed = false;  // Another's chain goes through it.
};

bool is_worth_showing(const ShownPlayer& player) {
  if (player.state == ShownPlayer::State::held_up) return true;
  return player.state == ShownPlayer::State::waiting && player.waited >= shortest_wait_shown &&
         !is_asleep(player);
}

bool is_idle(const ShownPlayer& player, const std::optional<Subject>& next, const WaitMap& map) {
  if (map.is_in_run(player) || player.state == ShownPlayer::State::held_up) return false;
  if (!next) return !player.waits_for.starts_with("an answer");
  if (std::holds_alternative<const ShownPlayer*>(*next))
    return player.waits_for.starts_with("the end of");
  const auto* const queue = std::get_if<const ShownQueue*>(&*next);
  return queue != nullptr && (*queue)->obstacle == ShownQueue::Obstacle::missing_roles;
}

std::vector<ChainHead> heads_in(const Snapshot& snapshot, const WaitMap& map) {
  std::map<std::pair<std::optional<Subject>, std::string>, ChainHead> groups;
  std::set<Subject> followed;
  for (const ShownPlayer& player : snapshot.players) {
    if (!is_worth_showing(player)) continue;
    const std::optional<Subject> next = map.next_after(&player);
    const bool idles = is_idle(player, next, map);
    for (auto later = next; later && !idles && followed.insert(*later).second;)
      later = map.next_after(*later);
    const auto [group, is_new] =
        groups.try_emplace({next, map.kind_of_wait(player)}, ChainHead{&player, 0, idles});
    ChainHead& head = group->second;
    if (!is_new) ++head.others;
    head.is_idle = head.is_idle && idles;
    if (player.waited > head.player->waited) head.player = &player;
  }
  std::vector<ChainHead> heads;
  heads.reserve(groups.size());
  for (auto& [cause, head] : groups) {
    head.is_followed = followed.contains(head.player);
    heads.push_back(head);
  }
  std::ranges::sort(heads, {}, [](const ChainHead& head) {
    return std::tuple{head.is_idle, head.is_followed, -head.player->waited, head.player->id};
  });
  return heads;
}

}  // namespace

std::string describe_obstacle(const Snapshot::Queue& queue) {
  using enum Snapshot::Queue::Obstacle;
  std::string missing;
  for (const Snapshot::Queue::Line& line : queue.lines) {
    if (line.players.empty()) append_item(missing, quoted(line.role));
  }
  switch (queue.obstacle) {
    case earlier_run: return "an earlier run is still going";
    case missing_roles:
      return missing.empty() ? "its cast has yet to form" : "no player has come for " + missing;
    case hold: return "it is held by " + quoted(queue.held_by);
    case false_guard: return describe_false_guard(queue);
    default: return "its guards are being checked";
  }
}

std::vector<WaitChain> wait_chains_in(const Snapshot& snapshot) {
  constexpr std::size_t most_links = 20;
  const WaitMap map{snapshot};
  std::vector<WaitChain> chains;
  std::set<Subject> shown;
  for (const ChainHead& head : heads_in(snapshot, map)) {
    if (chains.size() == most_chains) break;
    if (shown.contains(head.player)) continue;
    WaitChain& chain =
        chains.emplace_back(WaitChain{head.player->waited, head.others, head.is_idle});
    std::set<Subject> in_chain;
    std::optional<Subject> subject = head.player;
    for (; subject && in_chain.size() < most_links && in_chain.insert(*subject).second;
         subject = map.next_after(*subject)) {
      chain.links.push_back(map.link_for(*subject));
    }
    if (subject)
      chain.links.push_back({in_chain.contains(*subject) ? "and so round again" : "and so on"});
    shown.merge(in_chain);
  }
  return chains;
}

}  // namespace troupe::detail
