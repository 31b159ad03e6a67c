#include "chrome_trace.hpp"

#include <map>
#include <troupe/testing/read_trace.hpp>

#include "json.hpp"

namespace cli {
namespace {

// Each player has a slice for its wait, one for its run, and inside that one for each stage. What
// happens to a whole run is on a thread of its own, number 0.
class ChromeTrace {
 public:
  ChromeTrace() { name_thread(0, "runs"); }

  void add(const troupe::Event& event) {
    using enum troupe::Event::Kind;
    // Simulated events share instants, and a slice needs some width to be seen.
    time_ = std::max(time_ + 1, static_cast<std::uint64_t>(event.time.time_since_epoch().count()));
    if (!event.player.empty() && !open_.contains(event.player_id))
      name_thread(event.player_id, event.player);
    std::vector<Slice>& open = open_[event.player_id];
    const auto is_in = [&](Slice slice) { return !open.empty() && open.back() == slice; };
    const std::string& name = event.interaction->name;
    if (event.kind == enrolled) return begin(event, Slice::wait, "waits for " + name);
    if (event.kind == offered && offers_[event.player_id]++ == 0)
      begin(event, Slice::wait, "chooses");
    const bool ends_choice = (event.kind == offer_dropped || event.kind == chosen) &&
                             is_in(Slice::wait) && --offers_[event.player_id] == 0;
    if (event.kind == role_started) {
      if (is_in(Slice::wait)) end(event);
      if (!is_in(Slice::run)) begin(event, Slice::run, name + ": " + std::string{event.role});
      return begin(
          event, Slice::stage,
          event.stage == 0 ? "body" : "handler " + event.interaction->stages[event.stage].name);
    }
    const bool role_ends =
        event.kind == role_finished || event.kind == role_interrupted || event.kind == role_raised;
    if (event.kind != role_finished && event.kind != left) mark(event);
    if ((role_ends && is_in(Slice::stage)) || (event.kind == left && is_in(Slice::run)) ||
        (event.kind == withdrawn && is_in(Slice::wait)) || ends_choice)
      end(event);
  }

  [[nodiscard]] std::string finish() && {
    for (const auto& [thread, slices] : open_) {
      for (std::size_t i = 0; i < slices.size(); ++i) write("E", thread, Json::object());
    }
    return R"({"displayTimeUnit":"ns","traceEvents":[)" + text_ + "\n]}\n";
  }

 private:
  enum class Slice : std::uint8_t { wait, run, stage };

  static Json details(const troupe::Event& event) {
    Json json{{"interaction", event.interaction->name}, {"run", event.run}};
    if (!event.key.empty()) json["key"] = event.key;
    if (!event.detail.empty()) json["detail"] = event.detail;
    return json;
  }

  void write(const char* phase, std::uint64_t thread, Json record) {
    record.update({{"ph", phase},
                   {"pid", 1},
                   {"tid", thread + 1},
                   {"ts", static_cast<double>(time_) / 1000}});
    text_ += (text_.empty() ? "\n" : ",\n") + dump(record);
  }
  void name_thread(std::uint64_t thread, std::string_view name) {
    write("M", thread, {{"name", "thread_name"}, {"args", {{"name", name}}}});
  }
  void begin(const troupe::Event& event, Slice slice, const std::string& name) {
    open_[event.player_id].push_back(slice);
    write("B", event.player_id, {{"name", name}, {"args", details(event)}});
  }
  void end(const troupe::Event& event) {
    open_[event.player_id].pop_back();
    write("E", event.player_id, Json::object());
  }
  void mark(const troupe::Event& event) {
    std::string name{to_string(event.kind)};
    if (!event.exception.empty()) name.append(" ").append(event.exception);
    write("i", event.player_id, {{"name", name}, {"s", "t"}, {"args", details(event)}});
  }

  std::map<std::uint64_t, std::vector<Slice>> open_;
  std::map<std::uint64_t, std::size_t> offers_;  // That each player has open.
  std::uint64_t time_ = 0;
  std::string text_;
};

}  // namespace

std::string chrome_trace(const TextFile& trace) {
  ChromeTrace chrome;
  troupe::testing::read_trace(trace.text, trace.name,
                              [&](const troupe::Event& event, const auto&) { chrome.add(event); });
  return std::move(chrome).finish();
}

}  // namespace cli
