// Players inside a scan cycle that the application owns: read the inputs, poll, write the outputs.
#include <iostream>
#include <thread>
#include <troupe/troupe.hpp>

namespace {

using namespace std::chrono_literals;

// Only the loop's thread touches it, so it needs no lock.
struct Image {
  int level = 0;
  bool valve_open = false;
  bool stirring = false;
};

const troupe::Role<Image> valve{"valve"};
const troupe::Role<Image> stirrer{"stirrer"};
const troupe::Channel<bool> full{"full"};

void fill(troupe::Act& act, Image& image) {
  act.on_undo([&image] { image.valve_open = false; });
  for (image.valve_open = true; image.level < 20;) troupe::sleep_for(1ms);
  image.valve_open = false;
  act.send(full, true);
}

void stir(troupe::Act& act, Image& image) {
  act.on_undo([&image] { image.stirring = false; });
  image.stirring = true;
  image.stirring = !act.receive(full);
}

}  // namespace

int main() try {
  const troupe::Interaction filling =
      troupe::define("filling").role(valve, fill).role(stirrer, stir).build();
  Image image;
  troupe::Runtime runtime{{.threads = 0}};
  runtime.spawn("valve", [&] { filling.play(valve, image); });
  runtime.spawn("stirrer", [&] { filling.play(stirrer, image); });

  while (runtime.has_players()) {
    if (image.valve_open) ++image.level;
    runtime.poll();
    std::this_thread::sleep_for(2ms);
  }
  std::cout << "filled to " << image.level << '\n';
  return image.level >= 20 && !image.valve_open && !image.stirring ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
