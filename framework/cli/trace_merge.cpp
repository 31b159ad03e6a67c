#include "trace_merge.hpp"

#include <algorithm>
#include <filesystem>
#include <limits>
#include <optional>

#include "node_story.hpp"

namespace cli {
namespace {

using Line = NodeStory::Line;

// What to add to the times of `file` so that its runs start when those of the aligned files do.
std::optional<std::int64_t> offset_by_shared_runs(
    const Stories& stories, std::size_t file, const std::map<std::string, std::int64_t>& aligned) {
  std::vector<std::int64_t> differences;
  for (const NodeStory& story : stories.all) {
    for (const auto& [run, time] : story.run_starts) {
      const auto known = aligned.find(run);
      if (story.file == file && known != aligned.end()) differences.push_back(known->second - time);
    }
  }
  if (differences.empty()) return std::nullopt;
  std::ranges::sort(differences);
  return differences[differences.size() / 2];
}

std::int64_t first_time_in(const Stories& stories, std::optional<std::size_t> file) {
  std::int64_t first = std::numeric_limits<std::int64_t>::max();
  for (const NodeStory& story : stories.all) {
    if (file.value_or(story.file) != story.file) continue;
    for (const Line& line : story.lines) first = std::min(first, line.time);
  }
  return first;
}

// A file that shares no run with those before it starts at 0, like the first.
void align_clocks(Stories& stories) {
  std::set<std::size_t> left;
  for (const NodeStory& story : stories.all) left.insert(story.file);
  std::map<std::string, std::int64_t> aligned;
  while (!left.empty()) {
    const auto offset_of = [&](std::size_t file) {
      return offset_by_shared_runs(stories, file, aligned);
    };
    const auto linked =
        std::ranges::find_if(left, [&](std::size_t file) { return offset_of(file).has_value(); });
    const std::size_t file = left.extract(linked != left.end() ? linked : left.begin()).value();
    const std::int64_t offset = offset_of(file).value_or(-first_time_in(stories, file));
    for (NodeStory& story : stories.all) {
      if (story.file != file) continue;
      for (Line& line : story.lines) line.time += offset;
      for (const auto& [run, time] : story.run_starts) aligned.emplace(run, time + offset);
    }
  }
}

// Goes through all the stories by time. Where one has heard of a step that another tells at first
// hand, it waits for that, so that no error in the clocks puts an effect before its cause.
class Merger {
 public:
  Merger(Stories& stories, const std::vector<TextFile>& traces)
      : stories_{stories.all},
        traces_{traces},
        next_(stories_.size()),
        origin_{first_time_in(stories, std::nullopt)} {
    choose_narrators();
    for (std::size_t story = 0; story < stories_.size(); ++story) {
      for (const Line& line : stories_[story].lines) {
        if (!line.step.empty() && is_first_hand(story, line)) tellers_.emplace(line.step, story);
      }
    }
  }

  void write_events(std::string& text) {
    while (const std::optional<std::size_t> story = choose_next()) {
      Line& line = stories_[*story].lines[next_[*story]++];
      if (!is_kept(*story, line)) continue;
      told_.insert(line.step);
      text += dump(renumbered(stories_[*story], line)) + "\n";
    }
  }

 private:
  // What happened to a whole run is told by a node that was not lost in it, if there is one.
  void choose_narrators() {
    std::set<std::pair<std::string, std::string>> losses;
    for (const NodeStory& story : stories_) losses.insert(story.losses.begin(), story.losses.end());
    for (const bool lost : {false, true}) {
      for (std::size_t story = 0; story < stories_.size(); ++story) {
        for (const auto& [run, time] : stories_[story].run_starts) {
          if (losses.contains({stories_[story].node, run}) == lost) narrators_.emplace(run, story);
        }
      }
    }
  }

  [[nodiscard]] bool is_narrator(std::size_t story, const Line& line) {
    return narrators_.emplace(line.cluster_run, story).first->second == story;
  }
  [[nodiscard]] bool is_first_hand(std::size_t story, const Line& line) {
    return !line.remote && (!line.of_whole_run || is_narrator(story, line));
  }
  [[nodiscard]] bool is_kept(std::size_t story, const Line& line) {
    if (line.step.empty()) return true;
    const auto teller = tellers_.find(line.step);
    return teller != tellers_.end() ? teller->second == story : is_narrator(story, line);
  }

  // A node only supposes that the others' roles start, and that their players leave.
  [[nodiscard]] bool must_wait(std::size_t story, const Line& line) const {
    const auto teller = tellers_.find(line.step);
    if (teller == tellers_.end() || teller->second == story || told_.contains(line.step))
      return false;
    return line.event["event"] != "role_started" && line.event["event"] != "left";
  }

  [[nodiscard]] std::optional<std::size_t> choose_next() const {
    std::optional<std::tuple<bool, std::int64_t, std::size_t>> best;
    for (std::size_t story = 0; story < stories_.size(); ++story) {
      if (next_[story] == stories_[story].lines.size()) continue;
      const Line& line = stories_[story].lines[next_[story]];
      const std::tuple rank{must_wait(story, line), line.time, story};
      if (!best || rank < *best) best = rank;
    }
    return best ? std::optional{std::get<2>(*best)} : std::nullopt;
  }

  [[nodiscard]] Json renumbered(const NodeStory& story, Line& line) {
    Json event = std::move(line.event);
    event["time"] = line.time - origin_;
    if (event.contains("run")) event["run"] = run_id_for(story, event["run"]);
    if (event.contains("parent")) event["parent"] = run_id_for(story, event["parent"]);
    if (line.of_whole_run) return event;
    const std::string node = event.value("node", "");
    if (line.remote) {
      // It has a new id in each run, but one lane will do for all who play that role.
      event["player_id"] = id_for(
          dump({node, event["interaction"], event.value("key", ""), event.value("role", "")}));
      event["player"] = node + ": (" + event.value("role", "") + ")";
    } else {
      event["player_id"] = id_for(dump({"player", story.file, event["player_id"]}));
      event["player"] = label_of(story) + ": " + event.value("player", "");
    }
    return event;
  }

  [[nodiscard]] std::uint64_t id_for(const std::string& name) {
    return ids_.emplace(name, ids_.size() + 1).first->second;
  }

  [[nodiscard]] std::uint64_t run_id_for(const NodeStory& story, const Json& own_id) {
    const auto shared = story.cluster_runs.find(own_id.get<std::uint64_t>());
    return id_for(shared != story.cluster_runs.end() ? dump(shared->second)
                                                     : dump({"run", story.file, own_id}));
  }

  // Its node; or for what was not played in the cluster, its file.
  [[nodiscard]] std::string label_of(const NodeStory& story) const {
    return !story.node.empty() ? story.node
                               : std::filesystem::path{traces_[story.file].name}.stem().string();
  }

  std::vector<NodeStory>& stories_;
  const std::vector<TextFile>& traces_;
  std::vector<std::size_t> next_;
  const std::int64_t origin_;
  std::map<std::string, std::size_t> narrators_;  // By cluster run.
  std::map<std::string, std::size_t> tellers_;    // By step.
  std::set<std::string> told_;
  std::map<std::string, std::uint64_t> ids_;
};

}  // namespace

std::string merge_traces(const std::vector<TextFile>& traces) {
  Stories stories;
  for (const TextFile& trace : traces) stories.add(trace);
  align_clocks(stories);
  std::string text =
      dump({{"format", "troupe-trace"}, {"version", 1}, {"partial", stories.partial}}) + "\n";
  for (std::size_t place = 0; place < stories.outlines.size(); ++place) {
    stories.outlines[place]["id"] = place + 1;
    text += dump({{"outline", stories.outlines[place]}}) + "\n";
  }
  Merger{stories, traces}.write_events(text);
  return text + dump({{"end", stories.complete}}) + "\n";
}

}  // namespace cli
