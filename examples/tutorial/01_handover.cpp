#include <stdexcept>
#include <troupe/troupe.hpp>

struct DeviceFault : std::runtime_error {
  using runtime_error::runtime_error;
};
struct Jam : DeviceFault {
  using DeviceFault::DeviceFault;
};
struct Slip : DeviceFault {
  using DeviceFault::DeviceFault;
};

struct Table {
  troupe::Atomic<int> blanks{1};
};
struct Arm {
  troupe::Atomic<int> blanks{0};
};

int main() {
  const troupe::Role<Table> giver{"giver"};
  const troupe::Role<Arm> taker{"taker"};
  const troupe::Channel<int> grip{"grip"};

  troupe::Interaction handover =
      troupe::define("handover")
          .exceptions(troupe::ExceptionTree{}
                          .add<DeviceFault>("device")
                          .add<Jam, DeviceFault>("jam")
                          .add<Slip, DeviceFault>("slip"))
          .guard([=](const troupe::Cast& cast) { return cast[giver].blanks.get() > 0; })
          .role(giver,
                [=](troupe::Act& act, Table& table) {
                  table.blanks.update([](int& n) { --n; });
                  act.send(grip, 1);
                  throw Jam{"table will not lower"};
                })
          .role(taker, [=](troupe::Act& act, Arm& arm) { arm.blanks.set(act.receive(grip)); })
          .assertion([=](const troupe::Cast& cast) { return cast[taker].blanks.get() == 1; })
          .on<DeviceFault>(troupe::handler("make-safe")
                               .rollback_first()
                               .role(giver, [](troupe::Act&, Table&) { /* stop the motor */ })
                               .role(taker, [](troupe::Act&, Arm&) { /* retract */ })
                               .assertion([=](const troupe::Cast& cast) {
                                 return cast[giver].blanks.get() == 1;
                               }))
          .build();

  Table table;
  Arm arm;
  troupe::Runtime runtime{{.threads = 1}};
  auto player = runtime.spawn("table", [&] { handover.play(giver, table); });  // a fiber
  const troupe::Outcome outcome = handover.play(taker, arm);                   // a plain thread
  player.join();
  return outcome.recovered() ? 0 : 1;
}
