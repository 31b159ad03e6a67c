#include "trace/trace_encoder.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <iterator>
#include <string_view>

#include "trace/utf8.hpp"

namespace troupe::detail {
namespace {

void put_string(std::string& out, std::string_view text) {
  // Even with every byte escaped, a line stays far below what a reader accepts.
  text = text.substr(0, std::size_t{64} * 1024);
  out += '"';
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    if (length == 0) {
      out += "\\ufffd";
    } else if (static_cast<unsigned char>(text[0]) < 0x20) {
      fmt::format_to(std::back_inserter(out), "\\u{:04x}", static_cast<int>(text[0]));
    } else {
      if (text[0] == '"' || text[0] == '\\') out += '\\';
      out += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  out += '"';
}

// Writes a JSON object, and closes it when destroyed.
class JsonObject {
 public:
  explicit JsonObject(std::string& out) : out_{out} { out_ += '{'; }
  ~JsonObject() { out_ += '}'; }
  JsonObject(const JsonObject&) = delete;
  JsonObject& operator=(const JsonObject&) = delete;

  std::string& key(std::string_view name) {
    if (out_.back() != '{') out_ += ',';
    return out_.append("\"").append(name).append("\":");
  }
  void flag(std::string_view name, bool value) { key(name) += value ? "true" : "false"; }
  void number(std::string_view name, std::uint64_t value) {
    key(name) += fmt::format_int{value}.c_str();
  }
  void text(std::string_view name, std::string_view value) {
    if (!value.empty()) put_string(key(name), value);
  }
  void nonzero(std::string_view name, std::uint64_t value) {
    if (value != 0) number(name, value);
  }
  template <class Items, class Put>
  void list(std::string_view name, const Items& items, const Put& put) {
    key(name) += '[';
    for (const auto& item : items) {
      if (out_.back() != '[') out_ += ',';
      put(item);
    }
    out_ += ']';
  }

 private:
  std::string& out_;
};

void put_outline(std::string& out, const Outline& outline, std::uint64_t id) {
  JsonObject line{out};
  JsonObject json{line.key("outline")};
  json.number("id", id);
  json.text("name", outline.name);
  json.list("roles", outline.roles, [&](const std::string& role) { put_string(out, role); });
  json.flag("guarded", outline.guarded);
  json.flag("custom_resolver", outline.custom_resolver);
  json.list("exceptions", outline.exceptions, [&](const Outline::Exception& exception) {
    JsonObject item{out};
    item.text("name", exception.name);
    if (exception.parent) item.number("parent", *exception.parent);
  });
  json.list("combinations", outline.combinations, [&](const Outline::Combination& combination) {
    JsonObject item{out};
    item.list("of", combination.members,
              [&](std::size_t member) { out += std::to_string(member); });
    item.number("is", combination.result);
  });
  json.list("stages", outline.stages, [&](const Outline::Stage& stage) {
    JsonObject item{out};
    item.text("name", stage.name);
    if (!stage.parent) return;
    item.number("parent", *stage.parent);
    item.number("handles", stage.handles);
    item.flag("rollback_first", stage.rollback_first);
    item.number("retries", stage.retries);
    if (stage.with_survivors) item.flag("with_survivors", true);
  });
  if (outline.stops.empty()) return;
  json.list("stops", outline.stops, [&](const Outline::Stop& stop) {
    JsonObject item{out};
    item.text("name", stop.name);
    if (stop.handler) item.number("handler", *stop.handler);
    if (stop.defers_compensations) item.flag("defers_compensations", true);
  });
}

}  // namespace

void TraceEncoder::header(std::string& out, bool partial) {
  out += fmt::format(R"({{"format":"troupe-trace","version":1,"partial":{}}})"
                     "\n",
                     partial);
}

std::uint64_t TraceEncoder::id_of(std::string& out, const Outline& outline) {
  const auto [entry, added] = ids_.try_emplace(outline.weak_from_this(), outlines_ + 1);
  if (!added) return entry->second;
  put_outline(out, outline, ++outlines_);
  out += '\n';
  if (ids_.size() >= sweep_at_) {
    std::erase_if(ids_, [](const auto& known) { return known.first.expired(); });
    sweep_at_ = std::max(sweep_at_, 2 * ids_.size());
  }
  return outlines_;
}

void TraceEncoder::event(std::string& out, const Event& event) {
  using enum Event::Kind;
  if (event.kind == enrolled || event.kind == offered) ++players_inside_;
  if (event.kind == withdrawn || event.kind == offer_dropped || event.kind == left)
    --players_inside_;
  const std::uint64_t interaction = id_of(out, *event.interaction);
  {
    JsonObject json{out};
    json.text("event", to_string(event.kind));
    json.number("time", static_cast<std::uint64_t>(event.time.time_since_epoch().count()));
    json.number("interaction", interaction);
    json.text("key", event.key);
    json.nonzero("run", event.run);
    json.nonzero("parent", event.parent);
    if (event.run != 0) json.number("stage", event.stage);
    json.text("role", event.role);
    json.text("player", event.player);
    json.nonzero("player_id", event.player_id);
    json.text("exception", event.exception);
    json.text("detail", event.detail);
    json.nonzero("number", event.number);
    json.text("node", event.node);
    json.text("cluster_run", event.cluster_run);
    if (event.remote) json.flag("remote", true);
  }
  out += '\n';
}

void TraceEncoder::end(std::string& out, bool whole) const {
  out += fmt::format(R"({{"end":{}}})"
                     "\n",
                     whole && players_inside_ == 0);
}

}  // namespace troupe::detail
