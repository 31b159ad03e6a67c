#pragma once

#include <memory>
#include <vector>

#include "testing/conflict_profile.hpp"
#include "testing/random.hpp"
#include "testing/search.hpp"
#include "troupe/testing/explore.hpp"

namespace troupe::detail {

// What the sampling searches of one exploration have learnt of the program.
struct SamplingNotes {
  std::size_t most_choices = 0;  // Between players, in one execution.
  std::vector<std::unique_ptr<const ConflictProfile>> profiles;  // The latest few, oldest first.
};

// The strategies that draw schedules by chance: `random`, `priority` and `mixed`.
class SamplingSearch final : public Search {
 public:
  SamplingSearch(const testing::ExploreOptions& options, SamplingNotes& notes)
      : options_{options}, notes_{notes} {}

  [[nodiscard]] std::unique_ptr<Chooser> next(std::uint64_t number) override;
  [[nodiscard]] bool is_finished() const override { return false; }
  [[nodiscard]] bool has_skipped() const override { return true; }

 private:
  class Sample;

  [[nodiscard]] std::unique_ptr<Chooser> next_of_mix(Random random);

  const testing::ExploreOptions& options_;
  SamplingNotes& notes_;
  std::uint64_t drawn_ = 0;
};

}  // namespace troupe::detail
