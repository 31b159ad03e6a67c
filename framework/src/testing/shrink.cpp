#include "testing/shrink.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "runtime/text.hpp"
#include "testing/bounded_search.hpp"
#include "testing/replay_chooser.hpp"

namespace troupe::detail {
namespace {

// The first line of the message without its numbers, which differ between schedules of one bug.
std::string symptom_of(const Execution& execution) {
  std::string message = message_of(execution.error);
  message.resize(std::min(message.size(), message.find('\n')));
  std::erase_if(message,
                [](char letter) { return letter == '-' || (letter >= '0' && letter <= '9'); });
  return message;
}

class Shrinker {
 public:
  Shrinker(Simulation& simulation, const std::function<void()>& program, Execution failure)
      : simulation_{simulation},
        program_{program},
        best_{std::move(failure)},
        symptom_{symptom_of(best_)} {}

  Execution shrink() && {
    drop_parts(&ReplayToken::injections);
    drop_parts(&ReplayToken::deviations);
    // Removing choices can get stuck where moving them would not, so search afresh as well.
    if (best_.preemptions > 0) search(std::min<std::size_t>(best_.preemptions - 1, 2));
    drop_parts(&ReplayToken::deviations);
    return std::move(best_);
  }

 private:
  template <class Part>
  void drop_parts(std::vector<Part> ReplayToken::* member) {
    std::size_t length = (best_.token.*member).size();
    while (length > 0) {
      bool improved = false;
      for (std::size_t start = 0; start < (best_.token.*member).size() && budget_ > 0;) {
        ReplayToken token = best_.token;
        std::vector<Part>& parts = token.*member;
        const auto first = parts.begin() + static_cast<std::ptrdiff_t>(start);
        parts.erase(first,
                    first + static_cast<std::ptrdiff_t>(std::min(length, parts.size() - start)));
        const bool better = consider(replay(simulation_, program_, token));
        improved |= better;
        if (!better) start += length;
      }
      if (!improved) length /= 2;
    }
  }

  void search(std::size_t bound) {
    const std::vector<Injection> injections = best_.token.injections;
    const std::uint64_t most_tries = 500 * (bound + 1);
    BoundedSearch schedules{bound, most_tries};
    for (std::uint64_t tries = 0; tries < most_tries && budget_ > 0; ++tries) {
      const std::unique_ptr<Chooser> chooser = schedules.next(tries);
      if (!chooser || consider(simulation_.execute(program_, *chooser, injections))) return;
      chooser->conclude();
    }
  }

  bool consider(Execution execution) {
    const auto size = [](const Execution& each) {
      return std::tuple{each.token.injections.size(), each.preemptions,
                        each.token.deviations.size()};
    };
    // An execution that cannot be unwound leaks its stacks, and one that never ends is slow.
    budget_ -= execution.abandoned || execution.cut_short ? 20 : 1;
    if (!execution.error || size(execution) >= size(best_) || symptom_of(execution) != symptom_)
      return false;
    best_ = std::move(execution);
    return true;
  }

  Simulation& simulation_;
  const std::function<void()>& program_;
  Execution best_;
  const std::string symptom_;
  int budget_ = 4000;
};

}  // namespace

Execution replay(Simulation& simulation, const std::function<void()>& program,
                 const ReplayToken& token) {
  ReplayChooser chooser{token.deviations};
  return simulation.execute(program, chooser, token.injections);
}

Execution shrink(Simulation& simulation, const std::function<void()>& program, Execution failure) {
  return Shrinker{simulation, program, std::move(failure)}.shrink();
}

}  // namespace troupe::detail
