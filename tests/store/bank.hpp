#pragma once

#include <array>
#include <troupe/store.hpp>
#include <troupe/troupe.hpp>

#include "support/odometer.hpp"

namespace support {

// Money in objects of every kind. A transfer keeps the total, and adds one to its teller's count.
struct Bank {
  static constexpr int total = 1000;
  static constexpr int tellers = 4;  // The last works in the multiversion database alone.

  explicit Bank(const std::string& path) : store{path} {
    store.attach(cash);
    store.attach(reserve);
    store.attach(accounts);
    store.attach(cheques);
    store.attach(counts);
    store.attach(branch);
    for (Odometer& odometer : odometers) store.attach(odometer);
  }

  troupe::Store store;
  troupe::Atomic<int> cash{total, "cash"};
  troupe::Counter reserve{0, "reserve"};
  troupe::Map<int, int> accounts{"accounts"};
  troupe::Queue<int> cheques{"cheques"};
  troupe::Database<int, int> counts{troupe::DatabaseEngine::locking, "counts"};
  std::array<Odometer, tellers - 1> odometers{Odometer{"0"}, Odometer{"1"}, Odometer{"2"}};
  // Key 0 is the count, and the values of all keys add up to nothing.
  troupe::Database<int, int> branch{troupe::DatabaseEngine::multiversion, "branch"};
};

}  // namespace support
