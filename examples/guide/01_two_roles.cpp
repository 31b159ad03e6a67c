// Step 1 of docs/guide.md: a vice and a drill do one job together.
#include <iostream>
#include <troupe/troupe.hpp>

int main() {
  const troupe::Role<> vice{"vice"};
  const troupe::Role<> drill{"drill"};
  const troupe::Channel<bool> gripped{"gripped"};
  const troupe::Channel<bool> clear{"clear"};
  troupe::Counter drilled{0, "parts drilled"};

  const auto hold_part = [&](troupe::Act& act) {
    std::cout << "vice closes\n";
    act.send(gripped, true);
    act.receive(clear);
    std::cout << "vice opens\n";
  };
  const auto drill_hole = [&](troupe::Act& act) {
    act.receive(gripped);
    std::cout << "drill goes down and up\n";
    drilled.add(1);
    act.send(clear, true);
  };
  const troupe::Interaction drilling =
      troupe::define("drilling").role(vice, hold_part).role(drill, drill_hole).build();

  troupe::Runtime runtime;
  const troupe::Player holder = runtime.spawn("holder", [&] { drilling.play(vice); });
  drilling.play(drill);
  std::cout << "parts drilled: " << drilled.value() << '\n';
  holder.join();
}
