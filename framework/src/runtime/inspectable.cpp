#include "runtime/inspectable.hpp"

#include "runtime/registry.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

void show_in_snapshots(const std::shared_ptr<Inspectable>& part) {
  if (Worker::current_simulator() == nullptr) WeakRegistry<Inspectable>::add(part);
}

Snapshot snapshot_of_parts() {
  Snapshot snapshot;
  for (const std::shared_ptr<Inspectable>& part : WeakRegistry<Inspectable>::all())
    part->add_to(snapshot);
  return snapshot;
}

}  // namespace troupe::detail
