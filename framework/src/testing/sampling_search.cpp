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

constexpr auto mix = std::to_array<Ingredient>({{Method::walk},
                                                {Method::periods},
                                                {Method::partial_order},
                                                {Method::periods},
                                                {Method::priorities},
                                                {Method::periods},
                                                {Method::walk, true},
                                                {Method::periods},
                                                {Method::partial_order, true},
                                                {Method::periods},
                                                {Method::priorities},
                                                {Method::periods}});

constexpr std::size_t most_profiles = 4;

// "worker 7" and "worker 8" have the same one, if they were given the same type of function.
std::uint64_t label_of(const PlayerState& player) {
  const std::type_info* const job = player.fiber->type_of_job;
  std::uint64_t label = job != nullptr ? job->hash_code() : 0;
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
  Sample(SamplingNotes& notes, Random random) : notes_{notes}, walk_{random} {}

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
    notes_.most_choices = std::max(notes_.most_choices, choices_);
    if (!profile_) return;
    if (notes_.profiles.size() == most_profiles) notes_.profiles.erase(notes_.profiles.begin());
    notes_.profiles.push_back(std::move(profile_));
  }

 private:
  SamplingNotes& notes_;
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
  auto sample = std::make_unique<Sample>(notes_, random);
  if (options_.strategy == testing::Strategy::priority)
    sample->follow(
        std::make_unique<PriorityChooser>(random, options_.preemptions, notes_.most_choices));
  return sample;
}

std::unique_ptr<Chooser> SamplingSearch::next_of_mix(Random random) {
  const auto [method, takes_profile] = mix.at(drawn_++ % mix.size());
  auto sample = std::make_unique<Sample>(notes_, random);
  if (takes_profile || notes_.profiles.empty()) sample->take_profile();
  if (method == Method::walk || notes_.profiles.empty()) return sample;

  const ConflictProfile& profile = *draw_from(notes_.profiles, random);
  const std::uint64_t steps = longest_unfairness(profile, options_.max_steps);
  if (method == Method::periods) {
    sample->follow(std::make_unique<PeriodChooser>(random, profile), steps);
  } else if (method == Method::partial_order) {
    sample->follow(std::make_unique<PartialOrderChooser>(random, profile), steps);
  } else {
    sample->follow(
        std::make_unique<PriorityChooser>(random, options_.preemptions, notes_.most_choices),
        steps);
  }
  return sample;
}

}  // namespace troupe::detail
