#include "cluster/mirror.hpp"

#include <algorithm>

#include "runtime/text.hpp"

namespace troupe::cluster::detail {
namespace {

std::pair<std::string, std::string> split(const std::string& key) {
  const std::size_t slash = key.find('/');
  return {key.substr(0, slash), slash == std::string::npos ? "" : key.substr(slash + 1)};
}

}  // namespace

void require_plain(const std::string& name, const char* what) {
  const bool plain =
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-") ==
      std::string::npos;
  if (plain && !name.empty() && name.size() <= 100) return;
  throw UsageError{printable(quoted(name.substr(0, 120))) + " cannot be the name of a " + what +
                   "; use from 1 to 100 letters, digits, and the signs . _ -"};
}

Mirror::Mirror(const std::string& name_space) : prefix{"troupe/" + name_space + "/"} {
  require_plain(name_space, "namespace");
}

Mirror::News Mirror::apply(const std::vector<KeyValue>& changes) {
  News news;
  const Revision known = revision;
  for (const KeyValue& change : changes) {
    if (change.modified > known && change.key.starts_with(prefix)) apply(change, news);
    revision = std::max(revision, change.modified);
  }
  for (const std::string& name : news.lanes) {
    if (const auto lane = lanes.find(name);
        lane != lanes.end() && lane->second.waiting.empty() && lane->second.runs.empty())
      lanes.erase(lane);
  }
  return news;
}

// Nothing but a node's own key is ever rewritten, so what is there gives the order of events.
Mirror::News Mirror::catch_up(Snapshot snapshot) {
  if (snapshot.revision <= revision) return {};
  std::set<std::string> gone = keys_;
  for (const KeyValue& entry : snapshot.entries) gone.erase(entry.key);
  std::ranges::sort(snapshot.entries, {},
                    [](const KeyValue& entry) { return std::tie(entry.modified, entry.key); });
  for (const std::string& key : gone)
    snapshot.entries.push_back(
        {.key = key, .value = {}, .modified = snapshot.revision, .deleted = true});
  News news = apply(snapshot.entries);
  revision = snapshot.revision;
  return news;
}

void Mirror::apply(const KeyValue& change, News& news) {
  const auto [kind, rest] = split(change.key.substr(prefix.size()));
  if (change.deleted) {
    keys_.erase(change.key);
    problems.erase(change.key);
    return erase(kind, rest, news);
  }
  const bool rewritten = !keys_.insert(change.key).second;
  try {
    if (rewritten && kind != "node" && kind != "bound")
      throw ClusterError{"it has been written twice"};
    put(kind, rest, change, news);
  } catch (const Error& error) {
    const bool other_version = dynamic_cast<const OtherVersion*>(&error) != nullptr;
    const std::string why =
        dynamic_cast<const ClusterError*>(&error) != nullptr ? error.what() : "it is malformed";
    if (kind == "node" && other_version) strangers[rest] = why;
    std::string problem =
        "the record " + printable(quoted(change.key.substr(0, 200))) + " is ignored: " + why;
    if (std::exchange(problems[change.key], problem) != problem)
      news.problems.push_back(std::move(problem));
    const auto run = runs.find(split(rest).first);
    if (kind == "log" && run != runs.end())
      news.runs.emplace(run->first, run->second.replica).first->second->spoil(why);
  }
}

void Mirror::put(std::string_view kind, const std::string& rest, const KeyValue& entry,
                 News& news) {
  const auto [first, second] = split(rest);
  if (kind == "node") {
    static_cast<void>(unpack<NodeRecord>(entry.value));
    news.membership |= std::exchange(nodes[rest], entry.created) != entry.created;
    batches[entry.created] = entry.version;
  } else if (kind == "bound") {
    binders.insert_or_assign(rest, Binder{first, entry.created, unpack<Definition>(entry.value)});
    news.membership = true;
  } else if (kind == "wait") {
    auto waiting = unpack<Waiting>(entry.value);
    const std::string lane = lane_of(waiting.interaction, waiting.key);
    tickets[rest] = {lane, entry.created};
    lanes[lane].waiting[{entry.created, rest}] = std::move(waiting);
    news.lanes.insert(lane);
  } else if (kind == "run") {
    const auto replica = std::make_shared<Replica>(second, unpack<RunRecord>(entry.value));
    runs[second] = {first, lanes[first].runs[second] = news.runs[second] = replica};
    news.formed.push_back(replica);
    news.lanes.insert(first);
  } else if (const auto run = runs.find(first); kind == "log" && run != runs.end()) {
    run->second.replica->apply(unpack<std::vector<Move>>(entry.value));
    news.runs[first] = run->second.replica;

    if (run->second.replica->run(0).is_over()) news.lanes.insert(run->second.lane);
  } else {
    throw ClusterError{"it belongs to nothing"};
  }
}

void Mirror::erase(std::string_view kind, const std::string& rest, News& news) {
  if (kind == "node" || kind == "bound") {
    if (kind == "node" && nodes.contains(rest)) batches.erase(nodes[rest]);
    kind == "node" ? nodes.erase(rest) + strangers.erase(rest) : binders.erase(rest);
    news.membership = true;
  } else if (const auto ticket = tickets.find(rest); kind == "wait" && ticket != tickets.end()) {
    lanes[ticket->second.first].waiting.erase({ticket->second.second, rest});
    news.lanes.insert(tickets.extract(ticket).mapped().first);
  } else if (const auto [lane, id] = split(rest); kind == "run" && runs.contains(id)) {
    const Replica& replica = *(news.runs[id] = runs.extract(id).mapped().replica);
    // If it is deleted from outside, its players' places in the queue are still there, but used up.
    for (std::size_t member = 0; member < replica.members().size(); ++member) {
      const auto used = tickets.find(replica.members()[member].player.ticket);
      if (used != tickets.end() && replica.has_consumed(member))
        lanes[lane].waiting.erase({used->second.second, used->first});
    }
    lanes[lane].runs.erase(id);
    news.lanes.insert(lane);
  }
}

std::vector<const Waiting*> Mirror::queue_of(const Lane& lane) {
  std::set<std::string_view> consumed;
  for (const auto& [id, replica] : lane.runs) {
    for (std::size_t member = 0; member < replica->members().size(); ++member) {
      if (replica->has_consumed(member)) consumed.insert(replica->members()[member].player.ticket);
    }
  }
  std::vector<const Waiting*> queue;
  for (const auto& [arrival, waiting] : lane.waiting) {
    if (!consumed.contains(arrival.second)) queue.push_back(&waiting);
  }
  return queue;
}

std::vector<const Waiting*> Mirror::next_cast(const std::string& lane, const Shape& shape) const {
  std::vector<const Waiting*> cast(shape.roles.size());
  if (!lanes.contains(lane)) return cast;
  for (const Waiting* waiting : queue_of(lanes.at(lane))) {
    if (waiting->digest == shape.digest && waiting->role < cast.size() &&
        cast[waiting->role] == nullptr)
      cast[waiting->role] = waiting;
  }
  return cast;
}

bool Mirror::is_busy(const std::string& lane) const {
  return lanes.contains(lane) && std::ranges::any_of(lanes.at(lane).runs, [](const auto& run) {
           return !run.second->run(0).is_over();
         });
}

}  // namespace troupe::cluster::detail
