#include "troupe/testing/read_trace.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <nlohmann/json.hpp>

#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

using Json = nlohmann::json;
using Visitor = std::function<void(const Event&, const testing::TraceInfo&)>;

constexpr std::size_t longest_trace_line = std::size_t{16} << 20U;
constexpr int deepest_trace_line = 16;
constexpr std::size_t deepest_outline = 256;

class TraceReader {
 public:
  TraceReader(const std::string& name, const Visitor& visit) : name_{name}, visit_{visit} {}

  testing::TraceInfo read(std::string_view text) && {
    while (!text.empty()) {
      const std::size_t end = text.find('\n');
      const std::string_view line = text.substr(0, end);
      text.remove_prefix(std::min(text.size(), line.size() + 1));
      ++info_.line;
      if (line.size() > longest_trace_line)
        fail("the line is longer than 16 MiB, which is the limit");
      // A crash can leave a file padded with zeros.
      if (line.find_first_not_of(std::string_view{" \t\r\0", 4}) == std::string_view::npos)
        continue;
      if (end == std::string_view::npos && has_header_ && !Json::accept(line)) break;
      read_line(parse(line));
    }
    if (!has_header_) fail("this is empty, so it is not a Troupe trace");
    info_.cut_off = !has_end_;
    return info_;
  }

 private:
  [[noreturn]] void fail(const std::string& what, std::size_t column = 1) const {
    throw testing::BadTrace{name_ + ":" + std::to_string(std::max<std::size_t>(info_.line, 1)) +
                            ":" + std::to_string(column) + ": " + printable(what)};
  }

  [[nodiscard]] Json parse(std::string_view line) const {
    const std::string expected =
        has_header_ ? "expected one JSON object on this line" : "this is not a Troupe trace";
    try {
      Json json = Json::parse(line, [&](int depth, Json::parse_event_t, const Json&) {
        if (depth > deepest_trace_line)
          fail("the line is nested more than 16 deep, which is the limit");
        return true;
      });
      if (json.is_object()) return json;
    } catch (const Json::parse_error& error) {
      const bool miscoded =
          std::string_view{error.what()}.find("ill-formed UTF-8") != std::string_view::npos;
      fail(miscoded && has_header_ ? "this is not UTF-8; save the trace as UTF-8" : expected,
           error.byte);
    } catch (const Json::exception&) {
      fail("a number is out of range");
    }
    fail(expected);
  }

  // A missing field has the type's empty value.
  template <class Test>
  const Json* field(const Json& object, const char* key, Test test, const char* kind) const {
    if (!object.is_object()) fail(std::string{"expected an object with "} + quoted(key));
    const auto found = object.find(key);
    if (found == object.end()) return nullptr;
    if (!std::invoke(test, *found)) fail(quoted(key) + " must be " + kind);
    return &*found;
  }
  [[nodiscard]] std::string_view text(const Json& object, const char* key) const {
    const Json* const value = field(object, key, &Json::is_string, "a string");
    return value != nullptr ? value->get_ref<const std::string&>() : std::string_view{};
  }
  [[nodiscard]] bool flag(const Json& object, const char* key) const {
    const Json* const value = field(object, key, &Json::is_boolean, "true or false");
    return value != nullptr && value->get<bool>();
  }
  [[nodiscard]] std::uint64_t number(
      const Json& object, const char* key,
      std::uint64_t limit = std::numeric_limits<std::int64_t>::max()) const {
    const Json* const value =
        field(object, key, &Json::is_number_unsigned, "a whole number, 0 or more");
    return value != nullptr ? below(*value, key, limit) : 0;
  }
  [[nodiscard]] std::uint64_t below(const Json& value, const char* key, std::uint64_t limit) const {
    if (!value.is_number_unsigned() || value.get<std::uint64_t>() >= limit)
      fail(quoted(key) + " must be less than " + std::to_string(limit));
    return value.get<std::uint64_t>();
  }
  [[nodiscard]] const Json& list(const Json& object, const char* key, bool needed) const {
    static const Json empty = Json::array();
    const Json* const value = field(object, key, &Json::is_array, "a list");
    if (needed && (value == nullptr || value->empty()))
      fail(quoted(key) + " must not be missing or empty");
    return value != nullptr ? *value : empty;
  }

  void read_line(const Json& line) {
    if (!has_header_) return read_header(line);
    if (has_end_) fail("the trace goes on after its last line");
    if (line.contains("event")) return read_event(line);
    if (line.contains("outline")) return read_outline(line["outline"]);
    if (!line.contains("end")) fail(R"(expected "event", "outline" or "end")");
    has_end_ = true;
    info_.complete = flag(line, "end");
  }

  void read_header(const Json& line) {
    if (text(line, "format") != "troupe-trace") fail("this is not a Troupe trace");
    if (const std::uint64_t version = number(line, "version"); version != 1) {
      fail("the trace has version " + std::to_string(version) +
           ", but this Troupe reads version 1");
    }
    info_.partial = flag(line, "partial");
    has_header_ = true;
  }

  template <class Node>
  void require_tree(const std::vector<Node>& nodes, const char* key) const {
    for (const Node& node : nodes) {
      const Node* top = &node;
      for (std::size_t depth = 0; depth < deepest_outline && top->parent; ++depth)
        top = &nodes[top->parent.value_or(0)];
      if (top != nodes.data() || top->parent)
        fail(quoted(key) + " must be a tree, at most 256 deep, with its root first");
    }
  }

  [[nodiscard]] std::optional<std::size_t> parent(const Json& node, const Json& nodes) const {
    return node.contains("parent") ? std::optional{number(node, "parent", nodes.size())}
                                   : std::nullopt;
  }

  void read_outline(const Json& json) {
    auto outline = std::make_shared<Outline>();
    outline->name = text(json, "name");
    outline->guarded = flag(json, "guarded");
    outline->custom_resolver = flag(json, "custom_resolver");
    for (const Json& role : list(json, "roles", true)) {
      if (!role.is_string()) fail(R"("roles" must be a list of strings)");
      outline->roles.push_back(role.get<std::string>());
    }
    const Json& exceptions = list(json, "exceptions", true);
    for (const Json& node : exceptions)
      outline->exceptions.push_back({std::string{text(node, "name")}, parent(node, exceptions)});
    for (const Json& entry : list(json, "combinations", false)) {
      Outline::Combination& combination = outline->combinations.emplace_back();
      combination.result = number(entry, "is", exceptions.size());
      for (const Json& member : list(entry, "of", true))
        combination.members.push_back(below(member, "of", exceptions.size()));
    }
    const Json& stages = list(json, "stages", true);
    for (const Json& stage : stages) {
      outline->stages.push_back({std::string{text(stage, "name")}, parent(stage, stages),
                                 number(stage, "handles", exceptions.size()),
                                 flag(stage, "rollback_first"),
                                 static_cast<unsigned>(number(stage, "retries", 1U << 31U)),
                                 flag(stage, "with_survivors")});
    }
    for (const Json& entry : list(json, "stops", false)) {
      Outline::Stop& stop = outline->stops.emplace_back();
      stop.name = text(entry, "name");
      if (entry.contains("handler")) stop.handler = number(entry, "handler", stages.size());
      stop.defers_compensations = flag(entry, "defers_compensations");
    }
    require_tree(outline->exceptions, "exceptions");
    require_tree(outline->stages, "stages");
    if (!outlines_.emplace(number(json, "id"), std::move(outline)).second)
      fail("an earlier outline has the same id");
  }

  [[nodiscard]] Event::Kind kind_named(std::string_view name) const {
    for (int index = 0; index <= static_cast<int>(Event::Kind::resource_released); ++index) {
      const auto kind = static_cast<Event::Kind>(index);
      if (to_string(kind) == name) return kind;
    }
    fail("unknown event " + quoted(name.substr(0, 60)));
  }

  void read_event(const Json& line) {
    const auto outline = outlines_.find(number(line, "interaction"));
    if (outline == outlines_.end()) fail(R"(no earlier outline has the id in "interaction")");
    visit_({.kind = kind_named(text(line, "event")),
            .time = TimePoint{std::chrono::nanoseconds{number(line, "time")}},
            .interaction = outline->second.get(),
            .key = text(line, "key"),
            .run = number(line, "run"),
            .parent = number(line, "parent"),
            .stage = number(line, "stage", outline->second->stages.size()),
            .role = text(line, "role"),
            .player = text(line, "player"),
            .player_id = number(line, "player_id"),
            .exception = text(line, "exception"),
            .detail = text(line, "detail"),
            .number = number(line, "number"),
            .node = text(line, "node"),
            .cluster_run = text(line, "cluster_run"),
            .remote = flag(line, "remote")},
           info_);
  }

  const std::string& name_;
  const Visitor& visit_;
  testing::TraceInfo info_;
  bool has_header_ = false;
  bool has_end_ = false;
  std::map<std::uint64_t, std::shared_ptr<const Outline>> outlines_;
};

}  // namespace
}  // namespace troupe::detail

troupe::testing::TraceInfo troupe::testing::read_trace(std::string_view text,
                                                       const std::string& name,
                                                       const detail::Visitor& visit) {
  return detail::TraceReader{name, visit}.read(text);
}
