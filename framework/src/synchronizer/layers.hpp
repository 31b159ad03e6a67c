#pragma once

#include <algorithm>
#include <vector>

#include "synchronizer/node.hpp"

namespace troupe::sysl::detail {

// The history of a variable, as far back as a change that may yet be taken back. Each change has a
// serial number, higher than all before it.
class Layers {
 public:
  struct Layer {
    std::int64_t serial = 0;
    std::int64_t assigned = 0;
    Wide added = 0;  // Since then.
  };

  void assign(std::int64_t serial, std::int64_t value) { layers_.push_back({serial, value}); }
  void add(std::int64_t amount) { layers_.back().added += amount; }

  void take_back(std::int64_t serial, bool addition, std::int64_t amount) {
    const std::size_t above = count_up_to(serial);
    if (above == 0) return;  // It has been overwritten for good.
    Layer& layer = layers_[above - 1];
    if (addition) {
      layer.added -= amount;
      return;
    }
    layers_[above - 2].added += layer.added;
    layers_.erase(layers_.begin() + static_cast<std::ptrdiff_t>(above) - 1);
  }

  void make_final(std::int64_t assignment) {
    const auto above = static_cast<std::ptrdiff_t>(count_up_to(assignment));
    if (above > 1) layers_.erase(layers_.begin(), layers_.begin() + above - 1);
  }

  [[nodiscard]] Wide value() const { return layers_.back().assigned + layers_.back().added; }
  [[nodiscard]] const std::vector<Layer>& all() const noexcept { return layers_; }
  [[nodiscard]] std::size_t count_up_to(std::int64_t serial) const {
    return static_cast<std::size_t>(std::ranges::upper_bound(layers_, serial, {}, &Layer::serial) -
                                    layers_.begin());
  }

 private:
  std::vector<Layer> layers_;
};

}  // namespace troupe::sysl::detail
