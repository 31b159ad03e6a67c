#include "node_story.hpp"

#include <algorithm>
#include <ranges>

namespace cli {
namespace {

class StoryReader {
 public:
  explicit StoryReader(Stories& stories) : stories_{stories}, file_{stories.files++} {}

  void add_outline(Json outline) {
    const std::uint64_t id = outline.value("id", std::uint64_t{0});
    outline.erase("id");
    std::vector<Json>& known = stories_.outlines;
    const auto place = std::ranges::find(known, outline) - known.begin();
    if (place == std::ssize(known)) known.push_back(std::move(outline));
    outlines_[id] = static_cast<std::size_t>(place) + 1;
  }

  void add_event(Json event) {
    const std::string kind = event.value("event", "");
    const std::uint64_t run = event.value("run", std::uint64_t{0});
    NodeStory::Line line{.event = {},
                         .time = event.value("time", std::int64_t{0}),
                         .cluster_run = event.value("cluster_run", ""),
                         .remote = event.value("remote", false),
                         .of_whole_run = !event.contains("player_id")};
    // Another node's enrolment is told only as its run starts, which shows nothing.
    if (line.remote && run == 0) return;
    const std::string node = event.value("node", "");
    if (!line.remote) reporters_[run] = node;
    NodeStory& story = story_of(reporters_[run]);
    if (!line.cluster_run.empty()) {
      line.step = name_step(event, kind, line, story);
      story.cluster_runs[run] = line.cluster_run;
      if (kind == "run_started") story.run_starts[line.cluster_run] = line.time;
    }
    if (line.remote && event.value("detail", "") == "lost")
      story.losses.emplace(node, line.cluster_run);
    event["interaction"] = outlines_[event.value("interaction", std::uint64_t{0})];
    line.event = std::move(event);
    story.lines.push_back(std::move(line));
  }

 private:
  NodeStory& story_of(const std::string& node) {
    const auto [place, is_new] = places_.try_emplace(node, stories_.all.size());
    if (is_new) stories_.all.push_back({file_, node});
    return stories_.all[place->second];
  }

  // Two nodes may differ on how a role ended, if one of them was lost.
  std::string name_step(const Json& event, const std::string& kind, const NodeStory::Line& line,
                        const NodeStory& story) {
    const bool ends_role =
        kind == "role_finished" || kind == "role_interrupted" || kind == "role_raised";
    const std::string step =
        dump({line.cluster_run, event.value("role", ""), ends_role ? "role_ended" : kind,
              event.value("number", std::uint64_t{0})});
    return step + std::to_string(++occurrences_[{story.node, step}]);
  }

  Stories& stories_;
  const std::size_t file_;
  std::map<std::uint64_t, std::size_t> outlines_;
  std::map<std::uint64_t, std::string> reporters_;  // By run.
  std::map<std::string, std::size_t> places_;
  std::map<std::pair<std::string, std::string>, unsigned> occurrences_;
};

}  // namespace

void Stories::add(const TextFile& trace) {
  StoryReader reader{*this};
  bool has_end = false;
  for (const auto piece : std::views::split(trace.text, '\n')) {
    Json line = Json::parse(piece.begin(), piece.end(), nullptr, false);
    if (!line.is_object()) continue;
    if (line.contains("format")) {
      partial |= line.value("partial", false);
    } else if (line.contains("event")) {
      reader.add_event(std::move(line));
    } else if (line.contains("outline")) {
      reader.add_outline(line["outline"]);
    } else {
      has_end = line.value("end", false);
    }
  }
  complete &= has_end;
}

}  // namespace cli
