// Serves the console of 10,000 players, and of a blocked run whose every name is markup, until it
// is killed. It prints the console's address.
#include <algorithm>
#include <iostream>
#include <stdexcept>
#include <troupe/console.hpp>
#include <troupe/troupe.hpp>

namespace {

constexpr int stations = 4000;
constexpr int spare_players = 1998;
const std::string markup = R"(<img src=x onerror="window.hacked=1"></script>)";

}  // namespace

int main() try {
  const troupe::ShutdownSignal shutdown;
  troupe::Console console{{.port = 0, .title = markup, .recorded_events = 50'000}};
  const troupe::Input<bool> sensor{markup};
  const troupe::StopSwitch door{markup};
  const troupe::HoldSwitch pause{"pause"};
  const troupe::Operator person{markup};
  console.allow(person);
  console.allow(door);
  console.allow(pause);

  const troupe::Role<> first{markup};
  const troupe::Role<> second{"second"};
  const auto await = [&](troupe::Act&) { troupe::wait_until([&] { return sensor.get(); }); };
  const auto fail = [](troupe::Act&) { throw std::runtime_error{markup}; };
  const auto ask = [&](troupe::Act&) { static_cast<void>(person.ask(markup, {markup})); };
  const auto rest = [](troupe::Act&) {};
  const troupe::Interaction blocked =
      troupe::define(markup)
          .role(first, fail)
          .role(second, rest)
          .on<std::runtime_error>(troupe::handler(markup).role(first, ask).others_idle())
          .exceptions(troupe::ExceptionTree{}.add<std::runtime_error>(markup))
          .build();
  const troupe::Interaction station =
      troupe::define("station").role(first, await).role(second, rest).held_by(pause).build();

  troupe::Runtime runtime;
  for (const troupe::Role<>* const role : {&first, &second})
    runtime.spawn(markup, [&blocked, role] { blocked.play(*role, {.key = markup}); });
  for (int number = 0; number < 2 * stations + spare_players; ++number) {
    const troupe::Role<>& role = number % 2 == 0 || number >= 2 * stations ? first : second;
    const int key = std::min(number / 2, stations);
    runtime.spawn("player " + std::to_string(number),
                  [&station, &role, key] { station.play(role, {.key = key}); });
  }
  runtime.wait_until_idle();
  std::cout << console.url_with_token() << '\n' << std::flush;
  shutdown.wait();
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
