#include "status_text.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "text.hpp"

namespace cli {
namespace {

using Cells = std::vector<std::string>;

std::string text_at(const Json& item, const char* key) { return item.at(key).get<std::string>(); }
std::string count_at(const Json& item, const char* key) {
  return std::to_string(item.at(key).get<std::uint64_t>());
}

// To three figures or so.
std::string time_at(const Json& item, const char* key) {
  constexpr double longest_seconds = 1e9;
  const double nanoseconds = std::clamp(item.at(key).get<double>(), 0.0, longest_seconds) * 1e9;
  const double unit =
      std::pow(10.0, std::max(0.0, std::floor(std::log10(std::max(1.0, nanoseconds))) - 2));
  return time_text(std::chrono::nanoseconds{std::llround(std::round(nanoseconds / unit) * unit)});
}

std::string title_at(const Json& item) {
  const std::string key = text_at(item, "key");
  return text_at(item, "interaction") + (key.empty() ? "" : " [" + key + "]");
}

// Nothing for an empty list.
std::string listed(const Json& items, const Cells& headings,
                   const std::function<Cells(const Json&)>& cells_of) {
  constexpr std::size_t most_rows = 40;
  constexpr std::size_t longest_cell = 160;
  if (items.empty()) return {};
  std::vector<Cells> rows{headings};
  for (std::size_t index = 0; index < std::min(items.size(), most_rows); ++index) {
    for (std::string& cell : rows.emplace_back(cells_of(items.at(index)))) {
      // Through JSON, in case the cut has split a character.
      if (cell.size() > longest_cell)
        cell = Json::parse(dump(cell.substr(0, longest_cell))).get<std::string>() + "...";
      cell = printable(cell);
    }
  }
  const std::size_t hidden = items.size() + 1 - rows.size();
  return '\n' + table(rows) +
         (hidden > 0 ? "and " + std::to_string(hidden) + " more; --json shows them all\n" : "");
}

std::string chains_text(const Json& chains) {
  std::string text;
  for (const Json& chain : chains) {
    const auto others = chain.at("others").get<std::size_t>();
    text += chain.at("idle").get<bool>() ? "\nidle" : "\nstuck";
    if (chain.at("seconds").get<double>() > 0) text += " for " + time_at(chain, "seconds");
    text += (others > 0 ? ", with " + counted(others, "other") : "") + ":\n";
    const char* lead = "  ";
    for (const Json& link : chain.at("links"))
      text += std::exchange(lead, "  -> ") + printable(text_at(link, "text")) + '\n';
  }
  return text.empty() ? "\nNothing is stuck.\n" : text;
}

std::string runs_text(const Json& state) {
  std::map<std::uint64_t, std::string> names;
  for (const Json& player : state.at("players")) names[player.at("id")] = text_at(player, "name");
  const auto run_cells = [&](const Json& run) -> Cells {
    Cells roles;
    for (const Json& role : run.at("roles")) {
      const std::string node = text_at(role, "node");
      roles.push_back(text_at(role, "name") + ": " +
                      (node.empty() ? names[role.at("player")] : "on " + node));
    }
    const std::string hold = text_at(run, "held_by");
    return {count_at(run, "id"), title_at(run), text_at(run, "stage"),
            hold.empty() ? text_at(run, "step") : "held by " + hold, joined(roles)};
  };
  const auto queue_cells = [](const Json& queue) -> Cells {
    return {title_at(queue), text_at(queue, "why")};
  };
  return listed(state.at("runs"), {"run", "interaction", "stage", "step", "roles"}, run_cells) +
         listed(state.at("queues"), {"waiting to enter", "why"}, queue_cells);
}

Cells question_cells(const Json& question) {
  return {text_at(question, "text"), joined(question.at("choices").get<Cells>()),
          text_at(question, "asker")};
}

Cells fault_cells(const Json& fault) {
  Cells raised;
  for (const Json& raise : fault.at("raised")) raised.push_back(text_at(raise, "exception"));
  return {time_at(fault, "seconds_ago") + " ago",
          title_at(fault),
          joined(raised),
          text_at(fault, "resolved"),
          text_at(fault, "handler"),
          text_at(fault, "outcome")};
}

Cells player_cells(const Json& player) {
  const bool waits = text_at(player, "state") == "waiting";
  return {text_at(player, "name"), waits ? time_at(player, "seconds") : "",
          text_at(player, "state") == "running" ? "(running)" : text_at(player, "waits_for")};
}

Cells switch_cells(const Json& each) {
  const char* const state = each.at("hold").get<bool>() ? "held" : "tripped";
  return {text_at(each, "name"), each.at("set").get<bool>() ? state : "clear",
          text_at(each, "reason")};
}

Cells scan_cells(const Json& scan) {
  return {text_at(scan, "driver") + (scan.at("failed").get<bool>() ? " (failed)" : ""),
          time_at(scan, "period_seconds"),
          time_at(scan, "latest_seconds"),
          time_at(scan, "longest_seconds"),
          count_at(scan, "scans"),
          count_at(scan, "overruns"),
          count_at(scan, "failures")};
}

Cells node_cells(const Json& node) {
  return {text_at(node, "name"),
          node.at("joined").get<bool>() ? "joined" : "cut off: " + text_at(node, "trouble"),
          joined(node.at("members").get<Cells>())};
}

Cells store_cells(const Json& store) {
  return {text_at(store, "path"), count_at(store, "syncs"),
          store.at("failed").get<bool>() ? "takes no writes" : "working"};
}

Cells signal_cells(const Json& signal) {
  return {text_at(signal, "name"), signal.at("output").get<bool>() ? "output" : "input",
          signal.at("stale").get<bool>() ? "(stale)" : text_at(signal, "value")};
}

}  // namespace

std::string status_text(const Json& state) {
  return printable(text_at(state, "title")) + ": " + counted(state.at("players").size(), "player") +
         ", " + counted(state.at("runs").size(), "run") + '\n' +
         listed(state.at("questions"), {"question", "choices", "from"}, question_cells) +
         chains_text(state.at("stuck")) + runs_text(state) +
         listed(state.at("faults"),
                {"fault", "interaction", "raised", "resolved", "handler", "outcome"}, fault_cells) +
         listed(state.at("switches"), {"switch", "state", "reason"}, switch_cells) +
         listed(state.at("scans"),
                {"scan", "period", "latest", "longest", "scans", "overruns", "failures"},
                scan_cells) +
         listed(state.at("nodes"), {"node", "state", "members"}, node_cells) +
         listed(state.at("stores"), {"store", "syncs", "state"}, store_cells) +
         listed(state.at("players"), {"player", "waited", "for"}, player_cells) +
         listed(state.at("signals"), {"signal", "kind", "value"}, signal_cells);
}

}  // namespace cli
