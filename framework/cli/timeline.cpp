#include "timeline.hpp"

#include "text.hpp"

namespace cli {
namespace {

// Empty for an event that is not worth a line.
std::string tell(const troupe::Event& event) {
  using enum troupe::Event::Kind;
  const std::string role{event.role};
  const std::string exception{event.exception};
  const std::string detail{event.detail};
  switch (event.kind) {
    case withdrawn: return role + " leaves without a run (" + detail + ")";
    case offer_dropped: return detail.empty() ? "" : role + " drops its offer (" + detail + ")";
    case chosen: return role + " plays its offer " + std::to_string(event.number);
    case stage_started:
      return event.stage == 0
                 ? "starts"
                 : "handler " + event.interaction->stages[event.stage].name + " starts";
    case role_finished: return role + " finishes";
    case role_interrupted: return role + " is interrupted";
    case role_raised:
      return role + " raises " + exception + (detail == exception ? "" : " (" + detail + ")");
    case raised: return exception + " is raised (" + detail + ")";
    case abandoned: return "is abandoned";
    case resolved: return "resolves to " + exception;
    case compensated:
      return role + " compensates" + (exception.empty() ? "" : ", which raises " + exception);
    case role_paused: return role + " is paused by " + detail;
    case role_resumed: return role + " is no longer paused";
    case decided: return "decides: " + detail;
    case deferred:
      return detail.empty() ? "leaves its undoing to the enclosing run"
                            : "waits for the reset of " + detail;
    case asked: return role + " asks: " + detail;
    case answered: return role + " is told: " + detail;
    case resource_kept: return role + " keeps resource " + std::to_string(event.number);
    case resource_released: return role + " releases resource " + std::to_string(event.number);
    case rolled_back: return "objects are restored";
    case run_ended: return "ends: " + detail;
    default: return "";
  }
}

}  // namespace

void Timeline::on_event(const troupe::Event& event) noexcept {
  const std::size_t depth = event.parent != 0 ? depths_[event.parent] + 1 : 0;
  depths_[event.run] = depth;
  std::string told = tell(event);
  if (told.empty()) return;
  std::string run = std::string(2 * depth, ' ') + event.interaction->name;
  if (!event.key.empty()) run += "[" + std::string{event.key} + "]";
  // A raise from outside the roles is reported late, so it is moved ahead of what it caused.
  auto place = lines_.end();
  while (event.kind == troupe::Event::Kind::raised && place != lines_.begin()) {
    const Line& before = *std::prev(place);
    if (before.time < event.time || (before.time == event.time && !before.interruption)) break;
    --place;
  }
  lines_.insert(place,
                {event.time,
                 event.kind == troupe::Event::Kind::role_interrupted,
                 {time_text(event.time.time_since_epoch()), std::move(run), std::move(told)}});
}

std::string Timeline::text() const {
  std::vector<std::vector<std::string>> rows;
  rows.reserve(lines_.size());
  for (const Line& line : lines_) rows.push_back(line.cells);
  return table(rows);
}

}  // namespace cli
