// A hoist that survives a crash: its count of crates is stored, and a lift that was cut short is
// reversed at the next start.
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <troupe/store.hpp>
#include <troupe/troupe.hpp>

namespace {

// One life of the application. Returns how many crates are on the shelf.
std::int64_t lift_crates(const std::string& path, int crates, int crash_at) {
  troupe::Store store{path};
  troupe::Counter shelf{0, "shelf"};
  store.attach(shelf);
  const auto lower = store.compensation<int>(
      "lower", [](int crate) { std::cout << "lowering crate " << crate << '\n'; });
  store.recover();

  const troupe::Role<const int> hoist{"hoist"};
  const troupe::Interaction lift =
      troupe::define("lift")
          .role(hoist,
                [&](troupe::Act& act, int crate) {
                  act.on_undo(lower, crate);  // Durable before the command is sent.
                  std::cout << "raising crate " << crate << '\n' << std::flush;
                  shelf.add(1);
                  if (crate == crash_at) std::_Exit(1);
                })
          .build();
  for (int crate = 1; crate <= crates; ++crate) lift.play(hoist, crate);
  return shelf.value();
}

}  // namespace

int main() {
  const std::string path =
      std::filesystem::temp_directory_path() / ("hoist-" + std::to_string(getpid()) + ".store");
  if (fork() == 0) lift_crates(path, 3, 3);
  wait(nullptr);

  const std::int64_t shelved = lift_crates(path, 0, 0);  // Lowers crate 3.
  std::cout << shelved << " crates are on the shelf\n";
  std::filesystem::remove(path);
  return shelved == 2 ? 0 : 1;
}
