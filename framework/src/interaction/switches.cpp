#include "interaction/latch.hpp"
#include "runtime/player_state.hpp"
#include "troupe/errors.hpp"
#include "troupe/hold_switch.hpp"
#include "troupe/stop_switch.hpp"

namespace troupe {

using detail::Latch;

StopSwitch::StopSwitch(std::string name, const StopOptions& options)
    : data_{std::make_shared<Latch>(std::move(name), options.defer_compensations
                                                         ? Latch::Kind::deferring_stop
                                                         : Latch::Kind::stop)} {
  detail::show_in_snapshots(data_);
}

// A copy in each of these, since whoever sees the change may destroy this handle.
void StopSwitch::trip(std::string_view reason) const {
  std::shared_ptr { data_ } -> set(reason);
}

void StopSwitch::reset() const {
  std::shared_ptr { data_ } -> clear();
}

bool StopSwitch::tripped() const { return data_->read(); }

std::string StopSwitch::reason() const { return data_->reason(); }

const std::string& StopSwitch::name() const noexcept { return data_->name; }

HoldSwitch::HoldSwitch(std::string name)
    : data_{std::make_shared<Latch>(std::move(name), Latch::Kind::hold)} {
  detail::show_in_snapshots(data_);
}

void HoldSwitch::hold() const {
  std::shared_ptr { data_ } -> set({});
}

void HoldSwitch::resume() const {
  std::shared_ptr { data_ } -> clear();
}

bool HoldSwitch::held() const { return data_->read(); }

const std::string& HoldSwitch::name() const noexcept { return data_->name; }

HoldHooks::HoldHooks(std::function<void()> pause, std::function<void()> resume) {
  detail::PlayerState& player = detail::PlayerState::current();
  if (!pause || !resume) throw UsageError{player.describe() + ": HoldHooks needs two functions"};
  hooks_.pause = std::move(pause);
  hooks_.resume = std::move(resume);
  hooks_.player = &player;
  hooks_.role = player.enclosure;
  player.device_hooks.push_back(hooks_);
}

HoldHooks::~HoldHooks() { hooks_.player->device_hooks.erase(hooks_); }

}  // namespace troupe
