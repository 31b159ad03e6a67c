#include "trace/prometheus.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <functional>
#include <iterator>

#include "trace/utf8.hpp"

namespace troupe::detail {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr std::size_t most_label_values = 100;
constexpr std::size_t most_exception_series = 1000;
constexpr auto label_of_the_rest = "(other)";

// As it stands between the quotes. Names that come out alike share their series.
std::string label_of(std::string_view name) {
  constexpr std::size_t longest_label = 200;
  std::string label;
  while (!name.empty() && label.size() < longest_label) {
    const std::size_t length = character_length(name);
    if (name[0] == '\n') {
      label += "\\n";
    } else if (length == 0 || static_cast<unsigned char>(name[0]) < ' ') {
      label += "\xef\xbf\xbd";  // The replacement character.
    } else {
      if (name[0] == '"' || name[0] == '\\') label += '\\';
      label += name.substr(0, length);
    }
    name.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return label;
}

template <class Value>
Value& entry_for(std::map<std::string, Value>& by_label, std::string_view name, bool has_room) {
  std::string label = label_of(name);
  return by_label[has_room || by_label.contains(label) ? std::move(label) : label_of_the_rest];
}

// Writes one metric, whose name and help come only if it has a sample.
class MetricText {
 public:
  MetricText(std::string& out, const char* name, const char* type, const char* help) noexcept
      : out_{out}, name_{name}, type_{type}, help_{help} {}

  template <class Number>
  void sample(std::string_view labels, Number value, std::string_view suffix = {}) {
    const auto end = std::back_inserter(out_);
    if (!std::exchange(is_described_, true))
      fmt::format_to(end, "# HELP troupe_{0} {1}\n# TYPE troupe_{0} {2}\n", name_, help_, type_);
    fmt::format_to(end, "troupe_{}{}{{{}}} {}\n", name_, suffix, labels, value);
  }

  void histogram(const std::string& labels, const Buckets& buckets) {
    std::uint64_t count = 0;
    for (std::size_t index = 0; index < Buckets::limits_in_microseconds.size(); ++index) {
      count += buckets.counts.at(index);
      const Seconds limit = std::chrono::microseconds{Buckets::limits_in_microseconds.at(index)};
      sample(fmt::format(R"({},le="{}")", labels, limit.count()), count, "_bucket");
    }
    count += buckets.counts.back();
    sample(labels + R"(,le="+Inf")", count, "_bucket");
    sample(labels, buckets.sum.count(), "_sum");
    sample(labels, count, "_count");
  }

  // Of scans, stores and the like. Those of one name are added up.
  template <class Part, class Figure>
  void each_of(const std::vector<Part>& parts, const char* label, std::string Part::* name,
               const Figure& figure) {
    std::map<std::string, double> sums;
    for (const Part& part : parts) {
      entry_for(sums, part.*name, sums.size() < most_label_values) +=
          static_cast<double>(std::invoke(figure, part));
    }
    for (const auto& [value, sum] : sums) sample(fmt::format(R"({}="{}")", label, value), sum);
  }

 private:
  std::string& out_;
  const char* name_;
  const char* type_;
  const char* help_;
  bool is_described_ = false;
};

std::string labels_of_interaction(const std::string& label) {
  return fmt::format(R"(interaction="{}")", label);
}

void write_counts(std::string& out, const std::map<std::string, InteractionSeries>& all) {
  MetricText runs{out, "runs_total", "counter", "Runs that have ended, by outcome."};
  for (const auto& [label, series] : all) {
    for (std::size_t index = 0; index < series.runs.size(); ++index) {
      runs.sample(fmt::format(R"({},outcome="{}")", labels_of_interaction(label),
                              InteractionSeries::outcomes.at(index)),
                  series.runs.at(index));
    }
  }
  MetricText withdrawals{out, "withdrawals_total", "counter", "Players that left without a run."};
  for (const auto& [label, series] : all)
    withdrawals.sample(labels_of_interaction(label), series.withdrawn);
  MetricText exceptions{out, "exceptions_total", "counter",
                        "Stages, by the exception that they resolved to."};
  for (const auto& [label, series] : all) {
    for (const auto& [exception, count] : series.resolved)
      exceptions.sample(
          fmt::format(R"({},exception="{}")", labels_of_interaction(label), exception), count);
  }
}

void write_times(std::string& out, const std::map<std::string, InteractionSeries>& all) {
  const auto write = [&](const char* name, Buckets InteractionSeries::* times, const char* help) {
    MetricText metric{out, name, "histogram", help};
    for (const auto& [label, series] : all)
      metric.histogram(labels_of_interaction(label), series.*times);
  };
  write("entry_wait_seconds", &InteractionSeries::waiting,
        "From a player's enrolment to the start of its role.");
  write("run_duration_seconds", &InteractionSeries::running,
        "From the start of a run to its outcome.");
  write("raise_to_handler_seconds", &InteractionSeries::raise_to_handler,
        "From a stage's first raise to the start of its handler.");
}

void write_scans(std::string& out, const std::vector<Snapshot::Scan>& scans) {
  using Scan = Snapshot::Scan;
  const auto write = [&](const char* name, const char* type, const auto& figure, const char* help) {
    MetricText{out, name, type, help}.each_of(scans, "driver", &Scan::driver, figure);
  };
  write("scans_total", "counter", &Scan::scans, "Scans that have succeeded.");
  write("scan_overruns_total", "counter", &Scan::overruns,
        "Scans that spent their whole budget, or were skipped.");
  write("scan_failures_total", "counter", &Scan::failures,
        "Times that the inputs have gone stale.");
  write("scan_failed", "gauge", &Scan::has_failed, "1 while the inputs are stale.");
  write(
      "scan_latest_duration_seconds", "gauge",
      [](const Scan& scan) { return Seconds{scan.latest}.count(); },
      "How long the latest scan took.");
}

void write_stores(std::string& out, const std::vector<Snapshot::Store>& stores) {
  using Store = Snapshot::Store;
  const auto write = [&](const char* name, const char* type, const auto& figure, const char* help) {
    MetricText{out, name, type, help}.each_of(stores, "path", &Store::path, figure);
  };
  write("store_syncs_total", "counter", &Store::syncs,
        "Groups of commits that have been made durable.");
  write(
      "store_sync_seconds_total", "counter",
      [](const Store& store) { return Seconds{store.time_in_syncs}.count(); },
      "The time spent writing and syncing them.");
  write("store_failed", "gauge", &Store::has_failed, "1 once the store takes no more writes.");
}

void write_nodes(std::string& out, const std::vector<Snapshot::Node>& nodes) {
  using Node = Snapshot::Node;
  const auto write = [&](const char* name, const auto& figure, const char* help) {
    MetricText{out, name, "gauge", help}.each_of(nodes, "node", &Node::name, figure);
  };
  write("cluster_joined", &Node::is_joined, "1 while the node is in its cluster.");
  write(
      "cluster_members", [](const Node& node) { return node.members.size(); },
      "The nodes that it knows, with itself.");
  write(
      "cluster_round_trip_seconds",
      [](const Node& node) { return Seconds{node.round_trip}.count(); },
      "How long a write to etcd has lately taken.");
  write("cluster_runs_in_doubt", &Node::runs_in_doubt, "Runs whose outcome it has yet to learn.");
}

}  // namespace

void Buckets::add(std::chrono::nanoseconds time) noexcept {
  const auto microseconds = std::chrono::ceil<std::chrono::microseconds>(time).count();
  const auto* const limit = std::ranges::lower_bound(limits_in_microseconds, microseconds);
  ++counts[static_cast<std::size_t>(limit - limits_in_microseconds.begin())];
  sum += std::max(time, std::chrono::nanoseconds{0});
}

InteractionSeries& SeriesTable::of(std::string_view interaction) {
  return entry_for(series_, interaction, series_.size() < most_label_values);
}

void SeriesTable::count_resolution(InteractionSeries& series, std::string_view exception) {
  if (entry_for(series.resolved, exception, exception_series_ < most_exception_series)++ == 0)
    ++exception_series_;
}

std::string SeriesTable::text(const Snapshot& parts) const {
  std::string out;
  write_counts(out, series_);
  write_times(out, series_);
  write_scans(out, parts.scans);
  write_stores(out, parts.stores);
  write_nodes(out, parts.nodes);
  MetricText{out, "switch_set", "gauge", "1 while the switch is tripped or held."}.each_of(
      parts.switches, "switch", &Snapshot::Switch::name, &Snapshot::Switch::is_set);
  return out;
}

}  // namespace troupe::detail
