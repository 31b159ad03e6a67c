#include "console/recent_faults.hpp"

#include <algorithm>

#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t most_faults_kept = 50;
constexpr std::size_t most_raises_kept = 8;  // Of each.
constexpr std::size_t longest_text_kept = 500;

std::string kept_part_of(std::string_view text) {
  return std::string{text.substr(0, longest_text_kept)};
}

}  // namespace

void RecentFaults::on_event(const Event& event) noexcept {
  using enum Event::Kind;
  const bool matters = event.kind == role_raised || event.kind == raised ||
                       event.kind == resolved ||
                       (event.kind == stage_started && event.stage != 0) ||
                       (event.kind == run_ended && event.detail != "normal");
  if (!matters) return;
  const std::lock_guard guard{mutex_};
  if_memory_allows([&] { note(event); });
}

void RecentFaults::note(const Event& event) {
  using enum Event::Kind;
  Fault* fault = latest_of(event.run);
  if (event.kind == role_raised || event.kind == raised) {
    if (fault == nullptr || !fault->resolved.empty()) {
      if (faults_.size() == most_faults_kept) faults_.pop_back();
      fault = &faults_.emplace_front(
          Fault{event.run, event.interaction->name, kept_part_of(event.key), event.time});
    }
    if (fault->raised.size() < most_raises_kept)
      fault->raised.push_back(
          {kept_part_of(event.role), kept_part_of(event.exception), kept_part_of(event.detail)});
  } else if (event.kind == run_ended) {
    for (Fault& each : faults_) {
      if (each.run == event.run) each.outcome = event.detail;
    }
  } else if (fault != nullptr && event.kind == resolved) {
    fault->resolved = event.exception;
  } else if (fault != nullptr) {
    fault->handler = event.interaction->stages[event.stage].name;
  }
}

RecentFaults::Fault* RecentFaults::latest_of(std::uint64_t run) {
  const auto found = std::ranges::find(faults_, run, &Fault::run);
  return found != faults_.end() ? &*found : nullptr;
}

Json RecentFaults::to_json() const {
  std::unique_lock guard{mutex_};
  const std::deque<Fault> faults = faults_;
  guard.unlock();
  Json all = Json::array();
  for (const Fault& fault : faults) {
    Json raises = Json::array();
    for (const auto& [role, exception, message] : fault.raised)
      raises.push_back({{"role", role}, {"exception", exception}, {"message", message}});
    all.push_back({{"run", fault.run},
                   {"interaction", fault.interaction},
                   {"key", fault.key},
                   {"seconds_ago", seconds_in(now() - fault.time)},
                   {"raised", std::move(raises)},
                   {"resolved", fault.resolved},
                   {"handler", fault.handler},
                   {"outcome", fault.outcome}});
  }
  return all;
}

}  // namespace troupe::detail
