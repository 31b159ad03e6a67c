#pragma once

#include <memory>
#include <vector>

namespace troupe::detail {

// Adds to a list whose entries expire without telling it. Sweeping only when the list is full, and
// leaving room afterwards, keeps both its size and the cost of adding in proportion.
template <class T>
void add_sweeping(std::vector<std::weak_ptr<T>>& list, const std::shared_ptr<T>& entry) {
  if (list.size() == list.capacity()) {
    std::erase_if(list, [](const std::weak_ptr<T>& other) { return other.expired(); });
    list.reserve(2 * list.size());
  }
  list.push_back(entry);
}

}  // namespace troupe::detail
