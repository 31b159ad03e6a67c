// Plays a two-role interaction with the bug named on the command line in both roles.

#include <array>
#include <atomic>
#include <functional>
#include <limits>
#include <map>
#include <string>
#include <thread>
#include <troupe/troupe.hpp>

namespace {

// NOLINTBEGIN: every function here is wrong on purpose.
volatile int sink = 0;
int* volatile escaped = nullptr;

void use_after_free() {
  escaped = new int{1};
  delete escaped;
  sink = *escaped;
}

void stack_overrun() {
  std::array<int, 4> values{};
  escaped = values.data();
  sink = escaped[4];
  escaped = nullptr;
}

void leak() {
  for (int i = 0; i < 100; ++i) escaped = new int{i};
}

void overflow() {
  sink = std::numeric_limits<int>::max();
  sink = sink + 1;
}

void race() {
  // Relaxed, so that it makes the roles overlap without ordering them.
  static std::atomic<int> arrived{0};
  arrived.fetch_add(1, std::memory_order_relaxed);
  while (arrived.load(std::memory_order_relaxed) < 2) std::this_thread::yield();
  for (int i = 0; i < 1000; ++i) sink = sink + 1;
  arrived.fetch_add(1, std::memory_order_relaxed);
  while (arrived.load(std::memory_order_relaxed) < 4) std::this_thread::yield();
}
// NOLINTEND

}  // namespace

int main(int argc, char** argv) {
  const std::map<std::string, std::function<void()>> bugs{{"use_after_free", use_after_free},
                                                          {"stack_overrun", stack_overrun},
                                                          {"leak", leak},
                                                          {"overflow", overflow},
                                                          {"race", race}};
  const std::string name = argc == 2 ? argv[1] : "";
  if (!bugs.contains(name)) return 2;

  const troupe::Role<> left{"left"};
  const troupe::Role<> right{"right"};
  const auto body = [&](troupe::Act&) { bugs.at(name)(); };
  const troupe::Interaction pair =
      troupe::define("pair").role(left, body).role(right, body).build();
  if (name == "race") {
    const std::jthread other{[&] { pair.play(left); }};
    pair.play(right);
  } else {
    troupe::Runtime runtime;
    runtime.spawn("left", [&] { pair.play(left); });
    runtime.spawn("right", [&] { pair.play(right); }).join();
  }
  return 0;
}
