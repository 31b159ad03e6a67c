#pragma once

#include <memory>

#include "troupe/snapshot.hpp"

namespace troupe::detail {

// A switch, an operator, a scan, a store or a node.
class Inspectable {
 public:
  Inspectable(const Inspectable&) = delete;
  Inspectable& operator=(const Inspectable&) = delete;

  // Any thread may call it, even once its owner has gone.
  virtual void add_to(Snapshot& snapshot) = 0;

 protected:
  Inspectable() = default;
  ~Inspectable() = default;
};

// Puts it in every snapshot for as long as it lives, unless it is made in a simulation.
void show_in_snapshots(const std::shared_ptr<Inspectable>& part);

// A snapshot of those alone, which troubles no worker.
[[nodiscard]] Snapshot snapshot_of_parts();

}  // namespace troupe::detail
