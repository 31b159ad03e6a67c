#include "runtime/observer_registry.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "runtime/player_state.hpp"
#include "runtime/simulator.hpp"
#include "troupe/errors.hpp"

namespace troupe {
namespace detail {

ObserverRegistry& ObserverRegistry::of(const PlayerState& player) noexcept {
  // Never destroyed, because static objects may play while the program exits.
  static constinit union Immortal {
    constexpr Immortal() : observer_registry{} {}
    ~Immortal() {}  // NOLINT(modernize-use-equals-default): that would delete it.
    Immortal(const Immortal&) = delete;
    Immortal& operator=(const Immortal&) = delete;
    ObserverRegistry observer_registry;
  } real;
  return player.simulator != nullptr ? player.simulator->observer_registry : real.observer_registry;
}

void ObserverRegistry::reset() noexcept {
  attended_ = false;
  observers_.reset();
  players_ = runs_ = 0;
}

template <class Edit>
void ObserverRegistry::change(const Edit& edit) {
  auto list = std::make_shared<std::vector<std::shared_ptr<Observer>>>();
  const std::lock_guard guard{mutex};
  if (observers_) *list = *observers_;
  edit(*list);
  attended_.store(!list->empty(), std::memory_order_relaxed);
  observers_ = list->empty() ? nullptr : std::move(list);
}

void ObserverRegistry::add(const std::shared_ptr<Observer>& observer) {
  change([&](auto& list) { list.push_back(observer); });
}

void ObserverRegistry::remove(const std::shared_ptr<Observer>& observer) {
  change([&](auto& list) {
    if (const auto found = std::ranges::find(list, observer); found != list.end())
      list.erase(found);
  });
}

}  // namespace detail

Observation::Observation(std::shared_ptr<Observer> observer)
    : registry_{detail::ObserverRegistry::of(detail::PlayerState::current())},
      observer_{std::move(observer)} {
  if (!observer_) throw UsageError{"Observation: the observer is null"};
  registry_.add(observer_);
}

Observation::~Observation() { registry_.remove(observer_); }

std::string_view to_string(Event::Kind kind) noexcept {
  constexpr auto names = std::to_array<std::string_view>({"enrolled",
                                                          "withdrawn",
                                                          "run_started",
                                                          "stage_started",
                                                          "role_started",
                                                          "role_finished",
                                                          "role_interrupted",
                                                          "role_raised",
                                                          "raised",
                                                          "abandoned",
                                                          "asserted",
                                                          "resolved",
                                                          "undo_registered",
                                                          "compensated",
                                                          "rolled_back",
                                                          "run_ended",
                                                          "left",
                                                          "role_paused",
                                                          "role_resumed",
                                                          "decided",
                                                          "deferred",
                                                          "asked",
                                                          "answered",
                                                          "offered",
                                                          "offer_dropped",
                                                          "chosen",
                                                          "resource_kept",
                                                          "resource_released"});
  static_assert(names.size() == static_cast<std::size_t>(Event::Kind::resource_released) + 1);
  return names[static_cast<std::size_t>(kind)];
}

}  // namespace troupe
