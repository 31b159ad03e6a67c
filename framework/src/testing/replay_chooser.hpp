#pragma once

#include <map>
#include <utility>
#include <vector>

#include "testing/chooser.hpp"
#include "testing/replay_token.hpp"

namespace troupe::detail {

// Makes the usual choice except where told otherwise. A deviation that does not fit is ignored.
class ReplayChooser final : public Chooser {
 public:
  explicit ReplayChooser(const std::vector<Deviation>& deviations) {
    for (const auto& [player, step, next] : deviations)
      next_.emplace(std::pair{player, step}, next);
  }

  [[nodiscard]] std::size_t choose(const Choice& choice) override {
    const auto deviation = next_.find({choice.last, choice.steps_taken[choice.last]});
    if (deviation == next_.end()) return choice.usual;
    const std::size_t next = choice.index_of(deviation->second);
    return next < choice.ready.size() ? next : choice.usual;
  }

 private:
  std::map<std::pair<PlayerId, std::uint32_t>, PlayerId> next_;
};

}  // namespace troupe::detail
