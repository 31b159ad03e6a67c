#include "testing/bounded_search.hpp"

#include <algorithm>
#include <utility>

namespace troupe::detail {

class BoundedSearch::Attempt final : public Chooser {
 public:
  Attempt(BoundedSearch& search, Path path) : search_{search}, path_{std::move(path)} {}

  [[nodiscard]] std::size_t choose(const Choice& choice) override {
    if (choice.ready.size() == 1 || nondeterministic_) return choice.usual;
    const Fork here{depth_++, static_cast<std::uint32_t>(choice.ready.size() - 1),
                    static_cast<std::uint32_t>(choice.fingerprint)};
    if (followed_ == path_.size()) {
      (choice.preemptive ? preemptive_forks_ : free_forks_).push_back(here);
      return choice.usual;
    }
    if (path_[followed_].depth != here.depth) return choice.usual;
    const Fork& departure = path_[followed_++];
    nondeterministic_ = departure.check != here.check;
    return (choice.usual + departure.options) % choice.ready.size();
  }

  void end() override { nondeterministic_ |= followed_ < path_.size(); }

  void conclude() override {
    --search_.under_way_;
    search_.add(search_.level_, path_, std::move(free_forks_));
    if (search_.preemptions_ < search_.bound_) {
      search_.add(search_.next_level_, path_, std::move(preemptive_forks_));
    } else {
      search_.skipped_ |= !preemptive_forks_.empty();
    }
  }

  [[nodiscard]] bool saw_nondeterminism() const override { return nondeterministic_; }

 private:
  BoundedSearch& search_;
  const Path path_;
  std::size_t followed_ = 0;
  std::uint32_t depth_ = 0;
  std::vector<Fork> free_forks_;
  std::vector<Fork> preemptive_forks_;
  bool nondeterministic_ = false;
};

void BoundedSearch::add(Level& level, const Path& path, std::vector<Fork> forks) {
  if (forks.empty()) return;
  if (level.schedules >= budget_) {
    skipped_ = true;
    return;
  }
  for (const Fork& fork : forks) level.schedules += fork.options;
  std::ranges::reverse(forks);
  level.forks.push_back({path, std::move(forks)});
}

std::unique_ptr<Chooser> BoundedSearch::next(std::uint64_t /*number*/) {
  if (!std::exchange(has_begun_, true)) {
    ++under_way_;
    return std::make_unique<Attempt>(*this, Path{});
  }
  if (level_.forks.empty() && under_way_ == 0 && !next_level_.forks.empty()) {
    level_ = std::exchange(next_level_, {});
    ++preemptions_;
  }
  if (level_.forks.empty()) return nullptr;

  OpenForks& oldest = level_.forks.front();
  Path path = oldest.path;
  path.push_back(oldest.forks.back());
  if (--oldest.forks.back().options == 0) oldest.forks.pop_back();
  if (oldest.forks.empty()) level_.forks.pop_front();
  ++under_way_;
  return std::make_unique<Attempt>(*this, std::move(path));
}

}  // namespace troupe::detail
