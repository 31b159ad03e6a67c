#pragma once

#include <optional>
#include <string>
#include <troupe/store.hpp>

#include "bottling_line/production.hpp"

namespace bottling {

struct Setup {
  std::size_t valves = 4;
  int crates_per_rinse = 6;
  std::uint64_t seed = 0;
  std::string totals_file = {};  // Without one the totals are kept in memory.
};

// The plant and its controller, running from construction to destruction.
class Bottler {
 public:
  // Throws troupe::StorageError.
  explicit Bottler(const Setup& setup);
  ~Bottler() = default;
  Bottler(const Bottler&) = delete;
  Bottler& operator=(const Bottler&) = delete;

  // Stops the machine, and waits for its runs to be undone unless it is aborted.
  void shut_down();

  Plant plant;
  Totals totals;
  Signals signals;
  Machine machine{signals};
  Production production;

 private:
  std::optional<troupe::Store> store_;
  troupe::Scan scan_;
  troupe::Runtime scanning_{
      {.name = "scan"}};  // It outlives the players, whose compensations need it.
  troupe::Runtime players_{{.name = "players"}};
};

}  // namespace bottling
