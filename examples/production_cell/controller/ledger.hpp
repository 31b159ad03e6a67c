#pragma once

#include <functional>
#include <optional>
#include <string>
#include <troupe/store.hpp>
#include <troupe/troupe.hpp>
#include <vector>

#include "controller/faults.hpp"

namespace cell {

struct Blank {
  int id = 0;
  bool forged = false;
  bool ordered = false;     // It has been asked for from stock, and not yet seen.
  bool at_barrier = false;  // It has got that far along its belt.
  // An operator has been told that it is missing. It is passed on in case it is there after all,
  // and written off once it has missed this many barriers.
  int excused = 0;
};

}  // namespace cell

template <>
struct troupe::Codec<cell::Blank> {
  static constexpr auto name = "Blank";
  static auto encode(const cell::Blank& blank) {
    return std::tie(blank.id, blank.forged, blank.ordered, blank.at_barrier, blank.excused);
  }
  static cell::Blank decode(std::tuple<int, bool, bool, bool, int> parts) {
    return std::make_from_tuple<cell::Blank>(parts);
  }
};

namespace cell {

// The record of the blanks in one place. A handover changes two of these in one transaction, so
// every blank is always in exactly one.
class Station : public troupe::AtomicObject<std::vector<Blank>> {
 public:
  explicit Station(const std::string& name, std::vector<Blank> blanks = {})
      : AtomicObject{std::move(blanks), name} {}

  [[nodiscard]] std::vector<Blank> blanks() const { return read(std::identity{}); }
  [[nodiscard]] bool empty() const { return read(std::ranges::empty); }
  [[nodiscard]] bool loaded() const { return !empty(); }
  [[nodiscard]] Blank blank() const { return blanks().at(0); }
  [[nodiscard]] bool has_forged() const { return has(&Blank::forged); }
  [[nodiscard]] bool at_barrier() const { return has(&Blank::at_barrier); }

  void put(Blank blank) {
    update([&](auto& blanks) { blanks.push_back(blank); });
  }
  [[nodiscard]] Blank take() {
    return update([](auto& blanks) {
      const Blank first = blanks.at(0);
      blanks.erase(blanks.begin());
      return first;
    });
  }
  // Of its blank, if it has one.
  template <class Field>
  void note(Field Blank::* field, Field value) {
    update([&](auto& blanks) {
      if (!blanks.empty()) blanks[0].*field = value;
    });
  }

 private:
  [[nodiscard]] bool has(bool Blank::* mark) const {
    return read([&](const auto& blanks) { return !blanks.empty() && blanks[0].*mark; });
  }
};

enum class Service : std::uint8_t {
  working,
  failed,
  failed_open,  // It is known to be in the middle, so arm 1 can take its blank back.
};

// All that the controller knows which the sensors cannot tell it.
class Ledger {
 public:
  static constexpr int blanks = 5;

  // With a `path`, it is kept in a store there. Throws troupe::StorageError.
  explicit Ledger(const std::string& path = {});

  // Call it before switching a magnet: if the run is undone, even by a crash, it is restored.
  void on_undo(troupe::Act& act, Part magnet, Magnetism before);
  // Restores those that a crash left over.
  void recover();

  // An operator has looked at what the alarm named, and put it right.
  void acknowledge_repair();

  // Each of the places below.
  [[nodiscard]] std::vector<Station*> stations();

  Station stock{"stock", {{1}, {2}, {3}, {4}, {5}}};
  Station feed{"feed belt"};
  Station table{"table"};
  Station arm1{"arm 1"};
  std::array<Station, 2> presses{Station{"press"}, Station{"press 2"}};
  Station arm2{"arm 2"};
  Station deposit{"deposit belt"};
  Station crane{"crane"};
  Station lost{"lost"};
  std::array<troupe::Atomic<Service>, 2> service{
      {{Service::working, "press service"}, {Service::working, "press 2 service"}}};
  troupe::Atomic<std::uint64_t> next_press{0, "next press"};  // They take turns.

  // What it was, and the suspects.
  troupe::Atomic<std::optional<std::pair<std::string, std::vector<Part>>>> alarm{std::nullopt,
                                                                                 "alarm"};

  std::function<void(Part magnet, Magnetism)> restore;  // Set by the controller.

 private:
  std::optional<troupe::Store> store_;
  std::optional<troupe::NamedCompensation<std::string>> switch_back_;
};

}  // namespace cell
