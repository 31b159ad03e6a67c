// Upgrades a store back and forth, and backs it up while it commits, until it is killed. It prints
// "0 COUNT" after each commit, "1 COUNT" after a backup that holds at least so many, and "2 1" and
// "2 0" as it begins and ends opening and upgrading.
#include <unistd.h>

#include <atomic>
#include <thread>

#include "store/archive.hpp"

namespace {

void say(int subject, int number) {
  const std::string line = std::to_string(subject) + " " + std::to_string(number) + "\n";
  if (write(STDOUT_FILENO, line.data(), line.size()) < 0) std::_Exit(1);
}

template <class Value>
void live(const std::string& path, const std::string& backup) {
  say(2, 1);
  support::Archive<Value> archive{path};
  say(2, 0);
  std::atomic<int> committed{0};
  const std::jthread clerk{[&](const std::stop_token& stop) {
    while (!stop.stop_requested()) say(0, committed = archive.advance());
  }};
  for (int round = 0; round < 2; ++round) {
    const int at_least = committed;
    archive.store.backup(backup);
    say(1, at_least);
  }
}

}  // namespace

int main(int /*count*/, char** arguments) {
  for (;;) {
    live<std::string>(arguments[1], arguments[2]);
    live<int>(arguments[1], arguments[2]);
  }
}
