#include <algorithm>
#include <filesystem>
#include <iostream>
#include <troupe/testing.hpp>

#include "chrome_trace.hpp"
#include "commands.hpp"
#include "html_report.hpp"
#include "json.hpp"
#include "text.hpp"
#include "trace_merge.hpp"

namespace cli {
namespace {

using troupe::testing::TraceInfo;

TextFile read_trace_file(const std::string& path) { return read_text_file(path, 2048); }

void warn(const TextFile& trace, const TraceInfo& info) {
  for (const std::string& warning : trace_warnings(info)) {
    std::cerr << printable(trace.name) << ':' << info.line << ":1: warning: " << warning << '\n';
  }
}

// The traces of one or more nodes, as one.
struct WholeTrace {
  TextFile trace;
  std::size_t events = 0;
  bool cut_off = false;
};

WholeTrace read_whole_trace(const std::vector<std::string>& paths) {
  WholeTrace whole;
  std::vector<TextFile> traces;
  bool has_cluster_runs = false;
  const auto count = [&](const troupe::Event& event, const TraceInfo& /*info*/) {
    ++whole.events;
    has_cluster_runs |= !event.cluster_run.empty();
  };
  for (const std::string& path : paths) {
    const TextFile& trace = traces.emplace_back(read_trace_file(path));
    const TraceInfo info = troupe::testing::read_trace(trace.text, trace.name, count);
    warn(trace, info);
    whole.cut_off |= info.cut_off;
  }
  const bool is_merged = has_cluster_runs || traces.size() > 1;
  std::string merged = is_merged ? merge_traces(traces) : "";
  whole.trace = std::move(traces.front());
  if (!is_merged) return whole;
  // Without its last line, the page too says that it is cut off.
  if (whole.cut_off) merged.erase(merged.rfind('{'));
  whole.trace.text = std::move(merged);
  whole.events = 0;
  troupe::testing::read_trace(whole.trace.text, whole.trace.name, count);
  return whole;
}

void write_unless_input(const std::string& path, const std::string& text,
                        const std::vector<std::string>& inputs) {
  const auto is_same = [&](const std::string& input) {
    std::error_code absent;
    return std::filesystem::equivalent(path, input, absent);
  };
  const auto same = std::ranges::find_if(inputs, is_same);
  write_file(path, text, same != inputs.end() ? *same : inputs.front());
}

}  // namespace

int check_trace(const Arguments& arguments) {
  const TextFile trace = read_trace_file(arguments.file);
  std::optional<troupe::testing::ProtocolMonitor> monitor;
  std::vector<std::size_t> lines;  // Of each event.
  const TraceInfo info = troupe::testing::read_trace(
      trace.text, trace.name, [&](const troupe::Event& event, const TraceInfo& so_far) {
        if (!monitor) monitor.emplace(so_far.partial);
        lines.push_back(so_far.line);
        monitor->on_event(event);
      });
  warn(trace, info);
  if (monitor && info.complete) monitor->finish();
  const auto breach = monitor ? monitor->breach() : std::nullopt;

  if (arguments.json) {
    Json json{{"version", 1},
              {"events", lines.size()},
              {"complete", info.complete},
              {"cut_off", info.cut_off},
              {"breach", nullptr}};
    if (breach) {
      json["breach"] = {
          {"line", lines[breach->event - 1]},
          {"party", breach->party == troupe::testing::Party::user ? "user" : "provider"},
          {"rule", breach->rule}};
    }
    std::cout << dump(json) << '\n';
  } else if (breach) {
    std::cout << printable(trace.name) << ':' << lines[breach->event - 1]
              << ":1: " << breach->message() << '\n';
  } else {
    std::cout
        << printable(trace.name) << ": " << lines.size() << " events keep the protocol."
        << (info.complete
                ? "\n"
                : " The trace is not complete, so unfinished runs were not held against it.\n");
  }
  return breach ? 1 : 0;
}

int report_trace(const Arguments& arguments) {
  std::vector<std::string> paths = arguments.more_files;
  paths.insert(paths.begin(), arguments.file);
  const auto [trace, events, cut_off] = read_whole_trace(paths);
  std::string page = arguments.report;
  if (page.empty() && arguments.chrome.empty())
    page = std::filesystem::path{trace.name}.replace_extension(".html");
  if (!page.empty()) write_unless_input(page, html_report(trace), paths);
  if (!arguments.chrome.empty()) write_unless_input(arguments.chrome, chrome_trace(trace), paths);

  if (arguments.json) {
    std::cout << dump({{"version", 1},
                       {"events", events},
                       {"cut_off", cut_off},
                       {"page", text_or_null(page)},
                       {"chrome", text_or_null(arguments.chrome)}})
              << '\n';
    return 0;
  }
  for (const std::string& written : {page, arguments.chrome}) {
    if (!written.empty())
      std::cout << "Wrote " << events << " events to " << printable(written) << '\n';
  }
  return 0;
}

}  // namespace cli
