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
      store.compensation<std::string>("switch magnet back", [this](const std::string& command) {
        for (std::size_t i = 0; i < magnets.size(); ++i) {
          const auto [on, off] = magnets.at(i);
          if (command == to_string(on)) return restore(nth(Part::arm1_magnet, i), Magnetism::on);
          if (command == to_string(off)) return restore(nth(Part::arm1_magnet, i), Magnetism::off);
        }
        throw std::runtime_error{"the state file has an unknown command"};
      });
}

// The store has it as the name of a command.
void Ledger::on_undo(troupe::Act& act, Part magnet, Magnetism before) {
  if (!switch_back_) return act.on_undo([this, magnet, before] { restore(magnet, before); });
  const auto [on, off] = magnets.at(offset(magnet, Part::arm1_magnet));
  act.on_undo(*switch_back_, std::string{to_string(before == Magnetism::on ? on : off)});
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
    if (names(Part::feed_jam)) {
      feed.note(&Blank::excused, 2);
      feed.note(&Blank::ordered, false);  // It was missed, so it had been asked for.
    }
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
