#include "interaction/reporter.hpp"

#include <algorithm>

#include "interaction/role_driver.hpp"
#include "runtime/exception_parts.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

LogLevel level_of(const Event& event) noexcept {
  using enum Event::Kind;
  const bool fault = event.kind == role_raised || event.kind == raised || event.kind == resolved;
  const bool abnormal = event.kind == run_ended && event.detail != to_string(Verdict::normal);
  const bool waits_for_person =
      event.kind == deferred || event.kind == asked || event.kind == answered;
  const bool turned_away =
      event.kind == withdrawn || (event.kind == offer_dropped && !event.detail.empty());
  return fault || abnormal || waits_for_person || turned_away ? LogLevel::info : LogLevel::debug;
}

[[gnu::noinline]] void log_event(const Event& event) noexcept {
  const LogLevel level = level_of(event);
  if (event.remote || !is_logged(level)) return;
  if_memory_allows([&] {
    std::string line{to_string(event.kind)};
    if (!event.exception.empty()) line += " " + quoted(event.exception);
    if (!event.detail.empty()) append_item(line, event.detail, ": ");
    log(level, line);
  });
}

// Empty if there is no memory for it.
std::string explain_withdrawal(const std::exception_ptr& error) noexcept {
  if (exception_matches<Interrupted>(nullptr, error)) return "interrupted";
  if (exception_matches<Alerted>(nullptr, error)) return "alerted";
  std::string why;
  if_memory_allows([&] { why = message_of(error); });
  return why;
}

}  // namespace

Event Reporter::event(Event::Kind kind, std::string_view exception,
                      std::string_view detail) const noexcept {
  const LocalRun& run = driver_.run;
  const ClusterLink* const cluster = run.cluster();
  return {.kind = kind,
          .time = now(),
          .interaction = run.script.outline.get(),
          .key = run.key,
          .run = driver_.run_id,
          .parent = driver_.outer != nullptr ? driver_.outer->run_id : 0,
          .stage = driver_.stage,
          .role = run.script.roles[driver_.role()]->name,
          .player = driver_.player.name,
          .player_id = driver_.player.id,
          .exception = exception,
          .detail = detail,
          .number = 0,
          .node = cluster != nullptr ? cluster->node_name() : std::string_view{},
          .cluster_run = driver_.cluster_run};
}

[[gnu::noinline, gnu::flatten]] void Reporter::publish(Event::Kind kind, std::string_view exception,
                                                       std::string_view detail,
                                                       bool for_run) const noexcept {
  Event made = event(kind, exception, detail);
  if (for_run) {
    made.role = {};
    made.player = {};
    made.player_id = 0;
  }
  publish(made);
}

void Reporter::of_compensation(Event::Kind kind, std::uint64_t number,
                               const Raised* error) const noexcept {
  if (!is_wanted()) return;
  Event numbered =
      error != nullptr ? event(kind, error->exception, error->message) : event(kind, {}, {});
  numbered.number = number;
  publish(numbered);
}

void Reporter::of_numbered(Event::Kind kind, std::uint64_t number,
                           std::string_view text) const noexcept {
  if (!is_wanted()) return;
  Event numbered = event(kind, {}, text);
  numbered.number = number;
  publish(numbered);
}

[[gnu::noinline, gnu::cold]] void Reporter::of_withdrawal(
    const std::exception_ptr& error) const noexcept {
  of_role(Event::Kind::withdrawn, {}, explain_withdrawal(error));
}

void Reporter::of_offer(Event::Kind kind, std::size_t place,
                        const std::exception_ptr& error) const noexcept {
  if (!is_wanted()) return;
  const std::string why = error ? explain_withdrawal(error) : std::string{};
  Event numbered = event(kind, {}, why);
  numbered.number = place + 1;
  publish(numbered);
}

void Reporter::of_faults(std::span<const Raising> faults) const noexcept {
  for (const Raising& fault : faults) {
    if (fault.reported) continue;
    Event made = event(Event::Kind::raised, fault.raised.exception, fault.raised.message);
    made.time = std::max(fault.time, driver_.run.start_time);
    made.number = fault.switch_rank != none ? fault.switch_rank + 1 : 0;
    made.role = fault.raised.role;
    made.player = {};
    made.player_id = 0;
    publish(made);
  }
}

// Its node's name stands for the player's own, which does not travel.
Event Reporter::remote_event(Event::Kind kind, std::size_t role) const noexcept {
  const RemoteRoles::Player& player = driver_.run.remote_roles.players[role];
  Event made = event(kind, {}, {});
  made.role = driver_.run.script.roles[role]->name;
  made.player = player.node;
  made.player_id = player.id;
  made.node = player.node;
  made.remote = true;
  return made;
}

[[gnu::noinline]] void Reporter::of_remote_roles(Event::Kind kind,
                                                 std::string_view detail) const noexcept {
  const std::vector<RemoteRoles::Player>& players = driver_.run.remote_roles.players;
  for (std::size_t role = 0; role < players.size(); ++role) {
    if (players[role].node.empty() || players[role].lost) continue;
    Event made = remote_event(kind, role);
    made.detail = detail;
    publish(made);
  }
}

void Reporter::of_remote_role(const RemoteRoles::News& news) const noexcept {
  Event made = remote_event(news.kind, news.role);
  made.time = news.time;
  made.exception = news.exception;
  made.detail = news.detail;
  made.number = news.number;
  publish(made);
}

void Reporter::introduce_to(const Observers& all) const noexcept {
  if (!all || all == observers) return;
  for (const std::shared_ptr<Observer>& observer : *all) {
    if (observers && std::ranges::find(*observers, observer) != observers->end()) continue;
    observer->on_event(event(Event::Kind::enrolled, {}, {}));
  }
}

void Reporter::publish(const Event& event) const noexcept {
  if (observers) {
    for (const std::shared_ptr<Observer>& observer : *observers) observer->on_event(event);
  }
  if (is_logged(LogLevel::info)) log_event(event);
}

}  // namespace troupe::detail
