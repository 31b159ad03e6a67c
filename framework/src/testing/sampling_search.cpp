#include "testing/sampling_search.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <string_view>
#include <typeinfo>
#include <utility>

#include "runtime/fiber.hpp"
#include "testing/samplers.hpp"

namespace troupe::detail {
namespace {

enum class Method : std::uint8_t { walk, priorities, partial_order, periods };

struct Ingredient {
  Method method;
  bool takes_profile = false;
};

constexpr auto mix = std::to_array<Ingredient>({{Method::walk, true},
                                                {Method::periods},
                                                {Method::partial_order},
                                                {Method::periods},
                                                {Method::priorities},
                                                {Method::periods},
                                                {Method::walk},
                                                {Method::periods},
                                                {Method::partial_order, true},
                                                {Method::periods},
                                                {Method::priorities},
                                                {Method::periods}});

constexpr std::size_t most_profiles = 4;

// "worker 7" and "worker 8" have the same one, if they were given the same type of function.
std::uint64_t label_of(const PlayerState& player) {
  const Task& body = *player.fiber->body;
  std::uint64_t label = typeid(body).hash_code();
  for (const char letter : player.name) {
    if (letter < '0' || letter > '9') label = hash_with(label, static_cast<unsigned char>(letter));
  }
  return label;
}

// A method that holds players back can keep a busy loop going that a fair scheduler would end. So
// it has its way for only so long that the program can still finish within its limit.
std::uint64_t longest_unfairness(const ConflictProfile& profile, std::uint64_t max_steps) {
  constexpr std::uint64_t least_allowance = 500;
  const std::uint64_t length = profile.length();
  const std::uint64_t spare = max_steps - std::min(max_steps, length);
  return std::min((2 * length) + least_allowance, spare / 4);
}

}  // namespace

// One execution, whose choices are those of its method for a while, and then those of a random
// walk.
class SamplingSearch::Sample final : public Chooser {
 public:
  Sample(SamplingSearch& search, Random random) : search_{search}, walk_{random} {}

  void follow(std::unique_ptr<Chooser> method,
              std::uint64_t steps = std::numeric_limits<std::uint64_t>::max()) {
    method_ = std::move(method);
    steps_of_method_ = steps;
  }
  void take_profile() noexcept { takes_profile_ = true; }

  [[nodiscard]] bool begin(StepLog& log) override {
    log_ = &log;
    return takes_profile_;
  }

  [[nodiscard]] std::size_t choose(const Choice& choice) override {
    if (choice.ready.size() > 1) ++choices_;
    const bool follows_method = steps_of_method_ > 0;
    if (follows_method) --steps_of_method_;
    const std::size_t index = follows_method ? method_->choose(choice) : walk_.choose(choice);
    const PlayerId player = choice.ready[index];
    if (takes_profile_ && choice.steps_taken[player] == 0) {
      labels_.resize(std::max<std::size_t>(labels_.size(), player + 1));
      labels_[player] = label_of(*choice.players[index]);
    }
    return index;
  }

  void end() override {
    method_.reset();
    if (takes_profile_) profile_ = std::make_unique<ConflictProfile>(*log_, labels_);
  }

  void conclude() override {
    search_.most_choices_ = std::max(search_.most_choices_, choices_);
    if (!profile_) return;
    if (search_.profiles_.size() == most_profiles)
      search_.profiles_.erase(search_.profiles_.begin());
    search_.profiles_.push_back(std::move(profile_));
  }

 private:
  SamplingSearch& search_;
  RandomChooser walk_;
  std::unique_ptr<Chooser> method_;
  std::uint64_t steps_of_method_ = 0;
  std::size_t choices_ = 0;

  bool takes_profile_ = false;
  const StepLog* log_ = nullptr;
  std::vector<std::uint64_t> labels_;  // By player.
  std::unique_ptr<const ConflictProfile> profile_;
};

std::unique_ptr<Chooser> SamplingSearch::next(std::uint64_t number) {
  const Random random = seeded_random(options_.seed, number);
  if (options_.strategy == testing::Strategy::mixed) return next_of_mix(random);
  auto sample = std::make_unique<Sample>(*this, random);
  if (options_.strategy == testing::Strategy::priority)
    sample->follow(std::make_unique<PriorityChooser>(random, options_.preemptions, most_choices_));
  return sample;
}

std::unique_ptr<Chooser> SamplingSearch::next_of_mix(Random random) {
  const auto [method, takes_profile] = mix.at(drawn_++ % mix.size());
  auto sample = std::make_unique<Sample>(*this, random);
  if (takes_profile) sample->take_profile();
  if (method == Method::walk || profiles_.empty()) return sample;

  const ConflictProfile& profile = *draw_from(profiles_, random);
  const std::uint64_t steps = longest_unfairness(profile, options_.max_steps);
  if (method == Method::periods) {
    sample->follow(std::make_unique<PeriodChooser>(random, profile), steps);
  } else if (method == Method::partial_order) {
    sample->follow(std::make_unique<PartialOrderChooser>(random, profile), steps);
  } else {
    sample->follow(std::make_unique<PriorityChooser>(random, options_.preemptions, most_choices_),
                   steps);
  }
  return sample;
}

}  // namespace troupe::detail
