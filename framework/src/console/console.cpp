#include "troupe/console.hpp"

#include <cerrno>
#include <sstream>
#include <stdexcept>

#include "console/commands.hpp"
#include "console/recent_faults.hpp"
#include "console/routes.hpp"
#include "console/state_json.hpp"
#include "console/web_server.hpp"
#include "runtime/player_state.hpp"
#include "text/report_page.hpp"
#include "troupe/errors.hpp"
#include "troupe/metrics.hpp"
#include "troupe/trace.hpp"

namespace troupe {

using detail::HttpResponse;
using detail::HttpStatus;
using detail::Json;
using Route = detail::Routes::Route;

namespace {

constexpr std::string_view console_page =
#include "console_page.inc"
    ;
constexpr std::string_view report_page =
#include "report_page.inc"
    ;

Route page_at(std::string path, const char* type, std::function<std::string()> make) {
  return {std::move(path), Route::Kind::page, [type, make = std::move(make)](const std::string&) {
            return HttpResponse{HttpStatus::ok, make(), type};
          }};
}

Route control_of(const ConsoleView& view) {
  const auto answer = [control = view.control](const std::string& json) {
    try {
      control(json);
      return HttpResponse{};
    } catch (const std::invalid_argument& refusal) {
      return HttpResponse{HttpStatus::bad_request, refusal.what()};
    }
  };
  return {view.control_path,
          view.control_needs_token ? Route::Kind::command : Route::Kind::command_without_token,
          answer};
}

// Keeps an answer for four times as long as it took to make. So however often clients ask, it is
// being made for no more than a fifth of the time, and that of a small program is still fresh.
class PacedText {
 public:
  explicit PacedText(std::function<std::string()> make) : make_{std::move(make)} {}

  [[nodiscard]] std::string operator()() {
    constexpr int rest_for_each_unit_of_work = 4;
    const TimePoint start = now();
    if (start < good_until_) return text_;
    text_ = make_();
    good_until_ = now() + rest_for_each_unit_of_work * (now() - start);
    return text_;
  }

 private:
  std::function<std::string()> make_;
  std::string text_;
  TimePoint good_until_;
};

void check_console_options(const ConsoleOptions& options) {
  if (detail::PlayerState::current().simulator != nullptr)
    throw UsageError{"a Console cannot be simulated; call take_snapshot there"};
  if (options.host.empty())
    throw UsageError{
        R"(Console: the host is empty; give "127.0.0.1", or "0.0.0.0" for every interface)"};
}

}  // namespace

class Console::Service {
 public:
  explicit Service(const ConsoleOptions& options)
      : token{options.token},
        title_{options.title.empty() ? program_invocation_short_name : options.title} {
    if (options.recorded_events > 0) {
      recorder_ = std::make_shared<FlightRecorder>(options.recorded_events);
      recording_.emplace(recorder_);
      routes_.add(
          {page_at("/trace.jsonl", "application/jsonl", PacedText{[this] { return trace(); }}),
           page_at("/timeline", "text/html", PacedText{[this] { return timeline(); }})});
    }
    routes_.add({page_at("/console", "text/html", [] { return std::string{console_page}; }),
                 page_at("/state.json", "application/json", PacedText{[this] { return state(); }}),
                 page_at("/metrics", "text/plain; version=0.0.4",
                         PacedText{[this] { return metrics_->prometheus_text(); }}),
                 {"/command", Route::Kind::command,
                  [this](const std::string& json) { return commands.carry_out(json); }}});
    std::vector<std::string> names = options.other_names;
    names.push_back(options.host);
    const auto answer = [this](const detail::HttpRequest& request) {
      detail::PlayerState::current().is_internal = true;
      return routes_.answer(request);
    };
    server_ = std::make_unique<detail::WebServer>(
        options.host, options.port, detail::WebServer::Site{std::move(names), answer});
  }

  void add_view(ConsoleView view) {
    if (view.title.empty() || view.state_path.empty() == bool{view.state} ||
        view.control_path.empty() == bool{view.control})
      throw UsageError{
          "Console: a view needs a title, and a function for each of its other paths and none "
          "besides"};
    std::vector<Route> routes{
        page_at(view.path, "text/html", [page = std::move(view.page)] { return page; })};
    if (view.state) routes.push_back(page_at(view.state_path, "application/json", view.state));
    if (view.control) routes.push_back(control_of(view));
    routes_.add(routes);
    const std::lock_guard guard{views_mutex_};
    views_.push_back({{"title", view.title}, {"path", view.path}});
  }

  [[nodiscard]] std::string url() const { return "http://" + server_->authority() + "/"; }

  const detail::Token token;
  detail::ConsoleCommands commands;

 private:
  [[nodiscard]] std::string state() const {
    Json json{{"version", 1}, {"title", title_}, {"recording", recorder_ != nullptr}};
    detail::add_snapshot(take_snapshot(), json);
    json["faults"] = faults_->to_json();
    commands.add_to(json);
    std::unique_lock guard{views_mutex_};
    json["views"] = views_;
    guard.unlock();
    return detail::text_of(json);
  }

  [[nodiscard]] std::string trace() const {
    std::ostringstream text;
    recorder_->dump(text);
    return std::move(text).str();
  }

  [[nodiscard]] std::string timeline() const {
    std::istringstream text{trace()};
    std::vector<std::string> lines;
    for (std::string line; std::getline(text, line);) lines.push_back(line);
    return text::fill_report_page(report_page, detail::text_of(title_), "[]", lines);
  }

  const std::string title_;
  const std::shared_ptr<Metrics> metrics_ = std::make_shared<Metrics>();
  const std::shared_ptr<detail::RecentFaults> faults_ = std::make_shared<detail::RecentFaults>();
  std::shared_ptr<FlightRecorder> recorder_;
  const Observation counting_{metrics_};
  const Observation following_faults_{faults_};
  std::optional<Observation> recording_;

  mutable std::mutex views_mutex_;
  Json views_ = Json::array();
  detail::Routes routes_{token, "/console"};
  std::unique_ptr<detail::WebServer> server_;  // Last, since its thread uses the rest.
};

Console::Console(const ConsoleOptions& options) {
  check_console_options(options);
  service_ = std::make_unique<Service>(options);
}

Console::~Console() = default;

std::string Console::url() const { return service_->url(); }

// A browser does not send the part after #, so it is in no server's log.
std::string Console::url_with_token() const {
  return url() + "console#token=" + service_->token.text();
}

void Console::allow(const Operator& person) { service_->commands.allow(person); }
void Console::allow(const StopSwitch& stop) { service_->commands.allow(stop); }
void Console::allow(const HoldSwitch& hold) { service_->commands.allow(hold); }

void Console::allow(std::string button, std::function<void()> action) {
  if (button.empty() || !action) throw UsageError{"Console: a button needs a name and a function"};
  service_->commands.allow(detail::ConsoleCommands::Button{std::move(button), std::move(action)});
}

void Console::add_view(ConsoleView view) { service_->add_view(std::move(view)); }

}  // namespace troupe
