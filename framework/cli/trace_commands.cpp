#include <filesystem>
#include <iostream>
#include <troupe/testing.hpp>

#include "chrome_trace.hpp"
#include "commands.hpp"
#include "html_report.hpp"
#include "json.hpp"
#include "text.hpp"

namespace cli {
namespace {

using troupe::testing::TraceInfo;

TextFile read_trace_file(const Arguments& arguments) {
  return read_text_file(arguments.file, 2048);
}

void warn(const TextFile& trace, const TraceInfo& info) {
  for (const std::string& warning : trace_warnings(info)) {
    std::cerr << printable(trace.name) << ':' << info.line << ":1: warning: " << warning << '\n';
  }
}

}  // namespace

int check_trace(const Arguments& arguments) {
  const TextFile trace = read_trace_file(arguments);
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
  const TextFile trace = read_trace_file(arguments);
  std::size_t events = 0;
  const TraceInfo info = troupe::testing::read_trace(trace.text, trace.name,
                                                     [&](const auto&, const auto&) { ++events; });
  warn(trace, info);
  std::string page = arguments.report;
  if (page.empty() && arguments.chrome.empty())
    page = std::filesystem::path{trace.name}.replace_extension(".html");
  if (!page.empty()) write_file(page, html_report(trace), arguments.file);
  if (!arguments.chrome.empty()) write_file(arguments.chrome, chrome_trace(trace), arguments.file);

  if (arguments.json) {
    std::cout << dump({{"version", 1},
                       {"events", events},
                       {"cut_off", info.cut_off},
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
