// A run of four roles, beside the two barriers that it replaces.

#include <array>
#include <barrier>
#include <boost/fiber/barrier.hpp>
#include <boost/fiber/fiber.hpp>
#include <thread>
#include <troupe/troupe.hpp>

#include "comparison.hpp"

namespace bench {
namespace {

constexpr std::size_t party = 4;

struct Device {
  bool ready = true;
};

class Meeting {
 public:
  void play(std::size_t role, std::int64_t count) const {
    Device device;
    for (std::int64_t run = 0; run < count; ++run) interaction_.play(roles_[role], device);
  }

 private:
  [[nodiscard]] troupe::Interaction build() const {
    const auto ready = [first = roles_[0]](const troupe::Cast& cast) { return cast[first].ready; };
    auto definition = troupe::define("meeting").guard(ready).assertion(ready);
    for (const auto& role : roles_) definition.role(role, [](troupe::Act&, Device&) {});
    return definition.build();
  }

  using Role = troupe::Role<Device>;
  std::array<Role, party> roles_{Role{"a"}, Role{"b"}, Role{"c"}, Role{"d"}};
  troupe::Interaction interaction_ = build();
};

// `start(index)` returns something to join.
template <class Start>
Seconds time_party(const Start& start) {
  return time([&] {
    std::vector<decltype(start(0))> members;
    members.reserve(party);
    for (std::size_t index = 0; index < party; ++index) members.push_back(start(index));
    for (auto& member : members) member.join();
  });
}

Seconds troupe_fibers(std::int64_t count) {
  const Meeting meeting;
  troupe::Runtime runtime;
  return time_party([&](std::size_t role) {
    return runtime.spawn("player", [&, role] { meeting.play(role, count); });
  });
}

Seconds troupe_threads(std::int64_t count) {
  const Meeting meeting;
  return time_party(
      [&](std::size_t role) { return std::thread{[&, role] { meeting.play(role, count); }}; });
}

Seconds fiber_barrier(std::int64_t count) {
  boost::fibers::barrier barrier{party};
  return time_party([&](std::size_t) {
    return boost::fibers::fiber{[&] {
      for (std::int64_t pass = 0; pass < 2 * count; ++pass) barrier.wait();
    }};
  });
}

Seconds std_barrier(std::int64_t count) {
  std::barrier barrier{party};
  return time_party([&](std::size_t) {
    return std::thread{[&] {
      for (std::int64_t pass = 0; pass < 2 * count; ++pass) barrier.arrive_and_wait();
    }};
  });
}

}  // namespace

std::vector<Comparison> interaction_comparisons() {
  return {{"interaction_vs_fiber_barrier", troupe_fibers, fiber_barrier, 100'000},
          {"interaction_vs_std_barrier", troupe_threads, std_barrier, 10'000}};
}

}  // namespace bench
