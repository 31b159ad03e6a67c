#include "live/activity.hpp"

#include <algorithm>

namespace cell {

using nlohmann::json;

void Activity::on_event(const troupe::Event& event) noexcept {
  using enum troupe::Event::Kind;
  const troupe::Outline& outline = *event.interaction;
  const std::lock_guard lock{mutex_};
  if (!largest_ || outline.exceptions.size() > largest_->exceptions.size())
    largest_ = outline.shared_from_this();
  if (event.kind == run_started) {
    runs_[event.run] = {{"id", event.run},
                        {"name", outline.name},
                        {"key", event.key},
                        {"nested", event.parent != 0},
                        {"stage", ""},
                        {"raised", json::array()},
                        {"messages", json::array()}};
  }
  const auto found = runs_.find(event.run);
  if (found == runs_.end()) return;
  json& run = found->second;
  const auto latest = std::ranges::find(
      resolutions_, event.run, [](const json& each) { return each["run"].get<std::uint64_t>(); });
  if (event.kind == stage_started) {
    run["stage"] = event.stage == 0 ? "" : outline.stages[event.stage].name;
    if (event.stage != 0 && latest != resolutions_.end()) (*latest)["handler"] = run["stage"];
  } else if (event.kind == role_raised || event.kind == raised) {
    run["raised"].push_back(event.exception);
    run["messages"].push_back(event.detail);
  } else if (event.kind == resolved) {
    json resolution{{"run", event.run},
                    {"name", outline.name},
                    {"resolved", event.exception},
                    {"handler", ""},
                    {"raised", std::exchange(run["raised"], json::array())},
                    {"messages", std::exchange(run["messages"], json::array())}};
    // Every other run is stopped along with one that stops the cell, and that is no news.
    if (std::ranges::all_of(resolution["raised"],
                            [](const json& node) { return node == "halted" || node == "stopped"; }))
      return;
    resolutions_.push_front(std::move(resolution));
    if (resolutions_.size() > 4) resolutions_.pop_back();
  } else if (event.kind == run_ended) {
    runs_.erase(found);
  }
}

void Activity::describe(json& state) const {
  const std::lock_guard lock{mutex_};
  state["runs"] = state["tree"] = json::array();
  for (const auto& [id, run] : runs_) state["runs"].push_back(run);
  state["resolutions"] = resolutions_;
  if (!largest_) return;
  for (const auto& [name, parent] : largest_->exceptions) {
    state["tree"].push_back(
        {{"name", name}, {"parent", parent ? largest_->exceptions[*parent].name : ""}});
  }
}

}  // namespace cell
