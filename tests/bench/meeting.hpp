#pragma once

#include <string>
#include <troupe/troupe.hpp>
#include <vector>

#include "comparison.hpp"

namespace bench {

// An interaction with a guard, an assertion and empty bodies.
class Meeting {
 public:
  explicit Meeting(std::size_t size = 4) : roles_{make_roles(size)} {}

  void play(std::size_t role, std::int64_t count) const {
    Device device;
    for (std::int64_t run = 0; run < count; ++run) interaction_.play(roles_[role], device);
  }

 private:
  struct Device {
    bool ready = true;
  };
  using Roles = std::vector<troupe::Role<Device>>;

  [[nodiscard]] static Roles make_roles(std::size_t size) {
    Roles roles;
    while (roles.size() < size) roles.emplace_back("role " + std::to_string(roles.size()));
    return roles;
  }

  [[nodiscard]] troupe::Interaction build() const {
    const auto ready = [first = roles_[0]](const troupe::Cast& cast) { return cast[first].ready; };
    auto definition = troupe::define("meeting").guard(ready).assertion(ready);
    for (const auto& role : roles_) definition.role(role, [](troupe::Act&, Device&) {});
    return definition.build();
  }

  Roles roles_;
  troupe::Interaction interaction_ = build();
};

// Times `count` runs, with the players as fibers of one worker.
[[nodiscard]] inline Seconds time_meetings(std::size_t size, std::int64_t count) {
  const Meeting meeting{size};
  troupe::Runtime runtime;
  return time_party(size, [&](std::size_t role) {
    return runtime.spawn("player", [&, role] { meeting.play(role, count); });
  });
}

}  // namespace bench
