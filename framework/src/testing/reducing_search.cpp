#include "testing/reducing_search.hpp"

#include <algorithm>
#include <vector>

#include "testing/step_log.hpp"

namespace troupe::detail {

// A player that has been tried, and the step that it took.
struct Sleeper {
  PlayerId player;
  Footprint footprint;
  std::uint64_t known_resources;
};

// Each belongs to the point where it was tried, which outlasts all that come after it.
using Sleepers = std::vector<const Sleeper*>;

namespace {

bool is_among(const Sleepers& sleepers, PlayerId player) noexcept {
  return std::ranges::find(sleepers, player, &Sleeper::player) != sleepers.end();
}

}  // namespace

// The state before one step. Once its execution is over, only `conclude` and `next` change it.
struct ReducingSearch::Point {
  std::uint64_t fingerprint = 0;
  std::uint64_t known_resources = 0;
  PlayerId first_chosen = 0;
  std::vector<PlayerId> ready = {};  // Empty if there was no choice, like the next.
  Sleepers asleep = {};
  std::vector<std::unique_ptr<Sleeper>> tried = {};
  std::vector<PlayerId> to_try = {};  // The first may be under way.

  [[nodiscard]] bool covers(PlayerId player) const noexcept {
    return player == first_chosen || is_among(asleep, player) ||
           std::ranges::find(to_try, player) != to_try.end();
  }
  [[nodiscard]] bool covers_any(const std::vector<PlayerId>& players) const noexcept {
    return std::ranges::any_of(players, [this](PlayerId player) { return covers(player); });
  }
  void note_tried(PlayerId player, Footprint footprint) {
    if (is_among(asleep, player)) return;
    tried.push_back(std::make_unique<Sleeper>(player, std::move(footprint), known_resources));
    asleep.push_back(tried.back().get());
  }
  void note_race(const std::vector<PlayerId>& starters) {
    if (covers_any(starters)) return;
    const auto first_ready = std::ranges::find_first_of(starters, ready);
    if (first_ready != starters.end()) return to_try.push_back(*first_ready);
    // None of them had been woken yet, so whoever could wake one must be tried.
    for (const PlayerId player : ready) {
      if (!covers(player)) to_try.push_back(player);
    }
  }
};

// The points that one execution was the first to reach.
struct ReducingSearch::Trail {
  Trail() = default;
  // One at a time, since they may be too many for the stack.
  ~Trail() {
    std::shared_ptr<Trail> earlier = std::move(origin.trail);
    while (earlier.use_count() == 1) earlier = std::exchange(earlier->origin.trail, nullptr);
  }
  Trail(const Trail&) = delete;
  Trail& operator=(const Trail&) = delete;

  [[nodiscard]] std::size_t start() const noexcept { return origin.trail ? origin.depth + 1 : 0; }
  [[nodiscard]] Point& at(std::size_t depth) { return points[depth - start()]; }

  Branching origin;   // Where it left an earlier one, if it did,
  PlayerId turn = 0;  // and with whose step.
  std::vector<Point> points;
};

class ReducingSearch::Attempt final : public Chooser {
 public:
  Attempt(ReducingSearch& search, Branching origin) : search_{search} {
    trail_->origin = std::move(origin);
    if (!trail_->origin.trail) return;
    const Point& point = trail_->origin.trail->at(trail_->origin.depth);
    trail_->turn = point.to_try.front();
    asleep_ = point.asleep;
  }

  [[nodiscard]] bool begin(StepLog& log) override {
    log_ = &log;
    prefix_.resize(trail_->start());
    for (const Trail* later = trail_.get(); later->origin.trail;
         later = later->origin.trail.get()) {
      const auto& [earlier, end] = later->origin;
      for (std::size_t depth = earlier->start(); depth <= end; ++depth)
        prefix_[depth] = {&earlier, earlier->at(depth).first_chosen};
      prefix_[end].chosen = later->turn;
    }
    return true;
  }

  [[nodiscard]] std::size_t choose(const Choice& choice) override {
    if (!log_->is_open()) return choice.usual;
    const std::size_t depth = log_->size();
    const std::size_t index = depth < prefix_.size() ? follow(depth, choice) : extend(choice);
    if (index < choice.ready.size()) return index;
    log_->close();
    return choice.usual;
  }

  void end() override {
    nondeterministic_ |= log_->size() < prefix_.size();
    if (nondeterministic_) return;
    const std::size_t branch = trail_->origin.depth;
    if (trail_->origin.trail) first_step_ = (*log_)[branch].footprint;
    log_->find_races(branch, [this](std::size_t first, const std::vector<PlayerId>& starters) {
      const Point& point = trail_at(first)->at(first);
      if (point.ready.empty() || point.covers_any(starters)) return;
      races_.push_back({first, starters, (*log_)[first].player, (*log_)[first].footprint});
    });
    forget_points_past_the_last_race();
  }

  // A point is opened only when nobody is being tried there, so each sleeper's step is known.
  void conclude() override {
    if (nondeterministic_) return;
    if (const Branching& origin = trail_->origin; origin.trail) {
      Point& point = origin.trail->at(origin.depth);
      point.note_tried(trail_->turn, std::move(first_step_));
      point.to_try.erase(point.to_try.begin());
      if (!point.to_try.empty()) search_.open(origin);
    }
    for (Race& race : races_) {
      const std::shared_ptr<Trail>& trail = trail_at(race.depth);
      Point& point = trail->at(race.depth);
      const bool was_idle = point.to_try.empty();
      point.note_tried(race.player, std::move(race.footprint));
      point.note_race(race.starters);
      if (was_idle && !point.to_try.empty()) search_.open({trail, race.depth});
    }
  }

  [[nodiscard]] bool saw_nondeterminism() const override { return nondeterministic_; }

 private:
  struct KnownStep {
    const std::shared_ptr<Trail>* trail = nullptr;
    PlayerId chosen = 0;
  };
  // To see its other order, one of `starters` must go in place of the step that `player` took.
  struct Race {
    std::size_t depth;
    std::vector<PlayerId> starters;
    PlayerId player;
    Footprint footprint;
  };

  [[nodiscard]] const std::shared_ptr<Trail>& trail_at(std::size_t depth) const {
    return depth < prefix_.size() ? *prefix_[depth].trail : trail_;
  }

  // No execution will branch there, or follow this one so far.
  void forget_points_past_the_last_race() {
    std::size_t end = trail_->start();
    for (const Race& race : races_) end = std::max(end, race.depth + 1);
    trail_->points.resize(end - trail_->start());
    trail_->points.shrink_to_fit();
  }

  // These two return the size of `choice.ready` if the execution can show nothing new.

  [[nodiscard]] std::size_t follow(std::size_t depth, const Choice& choice) {
    nondeterministic_ = trail_at(depth)->at(depth).fingerprint != choice.fingerprint;
    return nondeterministic_ ? choice.ready.size() : choice.index_of(prefix_[depth].chosen);
  }

  [[nodiscard]] std::size_t extend(const Choice& choice) {
    std::erase_if(asleep_, [this](const Sleeper* sleeper) {
      const Footprint& last = (*log_)[log_->size() - 1].footprint;
      return sleeper->footprint.conflicts_with(last, sleeper->known_resources);
    });
    const std::size_t options = choice.ready.size();
    for (std::size_t offset = 0; offset < options; ++offset) {
      const std::size_t index = (choice.usual + offset) % options;
      if (is_among(asleep_, choice.ready[index])) continue;
      Point& point = trail_->points.emplace_back(choice.fingerprint, log_->resources_met(),
                                                 choice.ready[index]);
      if (options == 1) return index;
      point.ready.assign(choice.ready.begin(), choice.ready.end());
      point.asleep = asleep_;
      return index;
    }
    return options;
  }

  ReducingSearch& search_;
  const std::shared_ptr<Trail> trail_ = std::make_shared<Trail>();
  StepLog* log_ = nullptr;
  std::vector<KnownStep> prefix_;  // Up to and with the step in which it branches.
  Sleepers asleep_;
  Footprint first_step_;  // Of its own.
  std::vector<Race> races_;
  bool nondeterministic_ = false;
};

void ReducingSearch::open(Branching branching) {
  const std::pair rank{branching.depth, opened_++};
  open_.emplace(rank, std::move(branching));
}

std::unique_ptr<Chooser> ReducingSearch::next(std::uint64_t /*number*/) {
  if (!std::exchange(has_begun_, true)) return std::make_unique<Attempt>(*this, Branching{});
  if (open_.empty()) return nullptr;
  auto deepest = open_.extract(std::prev(open_.end()));
  return std::make_unique<Attempt>(*this, std::move(deepest.mapped()));
}

}  // namespace troupe::detail
