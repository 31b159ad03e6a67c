#include "controller/ledger.hpp"

#include <algorithm>

namespace cell {

Ledger::Ledger(const std::string& path) {
  if (path.empty()) return;
  troupe::Store& store = store_.emplace(path);
  for (Station* station : stations()) store.attach(*station);
  for (troupe::Atomic<Service>& one : service) store.attach(one);
  store.attach(next_press);
  store.attach(alarm);
  switch_back_ =
      store.compensation<std::string>("switch magnet back", [this](const std::string& name) {
        const std::optional<Command> command = command_named(name);
        if (!command) throw std::runtime_error{"the state file has an unknown command"};
        restore(*command);
      });
}

void Ledger::on_undo(troupe::Act& act, Command undo) {
  if (switch_back_) return act.on_undo(*switch_back_, std::string{to_string(undo)});
  act.on_undo([this, undo] { restore(undo); });
}

void Ledger::recover() {
  if (store_) store_->recover();
}

void Ledger::acknowledge_repair() {
  troupe::atomically([&] {
    const auto standing = alarm.get();
    const auto names = [&](Part part) {
      return standing && std::ranges::count(standing->second, part) > 0;
    };
    if (names(Part::feed_jam)) feed.note(&Blank::excused, 2);
    if (names(Part::deposit_jam)) deposit.note(&Blank::excused, 2);
    alarm.set(std::nullopt);
    for (troupe::Atomic<Service>& one : service) one.set(Service::working);
  });
}

std::vector<Station*> Ledger::stations() {
  return {&stock,          &feed, &table,   &arm1,  &presses.front(),
          &presses.back(), &arm2, &deposit, &crane, &lost};
}

}  // namespace cell
