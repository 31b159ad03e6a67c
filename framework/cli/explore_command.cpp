#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <iostream>
#include <map>
#include <mutex>
#include <set>
#include <thread>
#include <troupe/testing/explore.hpp>

#include "commands.hpp"
#include "staging.hpp"
#include "text.hpp"

namespace cli {
namespace {

using troupe::testing::Exploration;
using troupe::testing::Schedule;
using troupe::testing::Strategy;
using troupe::testing::Unreached;

// The simplest schedule seen for each distinct result.
class Findings {
 public:
  void add(const Scenario& scenario, const Result& result, const Schedule& schedule) {
    const auto known =
        found_.find(std::tuple<const Result&, bool>{result, schedule.failure.empty()});
    if (known == found_.end()) {
      found_.emplace(std::tuple{result, schedule.failure.empty()},
                     finding_of(scenario, result, schedule));
    } else if (rank_of(schedule) < rank_of(known->second)) {
      known->second = finding_of(scenario, result, schedule);
    }
  }

  [[nodiscard]] std::size_t size() const { return found_.size(); }

  // Violations first, and then the likeliest.
  [[nodiscard]] std::vector<Finding> sorted() const {
    std::vector<Finding> all;
    all.reserve(found_.size());
    for (const auto& [key, finding] : found_) all.push_back(finding);
    std::ranges::sort(all, {}, [](const Finding& finding) {
      return std::tuple<bool, std::size_t, const Result&>{finding.violations.empty(),
                                                          finding.preemptions, finding.result};
    });
    return all;
  }

 private:
  // The token settles a tie, since threads report in no set order.
  template <class Replayable>
  static std::tuple<std::size_t, std::size_t, std::string_view> rank_of(const Replayable& each) {
    return {each.preemptions, each.replay.size(), each.replay};
  }

  std::map<std::tuple<Result, bool>, Finding, std::less<>> found_;
};

// One for each thread of a search. They are built beforehand, so that every execution is alike.
class Stagings {
 public:
  Stagings(const Scenario& scenario, std::size_t threads) {
    while (all_.size() < threads) all_.emplace_back(scenario);
  }

  [[nodiscard]] Staging& of_this_thread() {
    const std::lock_guard guard{mutex_};
    return all_.at(places_.try_emplace(std::this_thread::get_id(), places_.size()).first->second);
  }

 private:
  std::deque<Staging> all_;
  std::mutex mutex_;
  std::map<std::thread::id, std::size_t> places_;
};

// On a terminal, once the search has taken a moment.
class Progress {
 public:
  Progress() = default;
  ~Progress() {
    if (is_shown_) std::cerr << erase;
  }
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void update(std::uint64_t schedules, std::uint64_t limit, std::size_t results) {
    if (!has_terminal_ || Clock::now() < due_) return;
    due_ = Clock::now() + interval;
    is_shown_ = true;
    std::cerr << erase << schedules << " of at most " << limit << " schedules, " << results
              << (results == 1 ? " result" : " results");
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr const char* erase = "\r\x1b[K";
  static constexpr std::chrono::milliseconds interval{200};

  const bool has_terminal_ = isatty(STDERR_FILENO) == 1;
  Clock::time_point due_ = Clock::now() + interval;
  bool is_shown_ = false;
};

template <class Item>
void keep_those_in(const std::vector<Item>& others, std::vector<Item>& items) {
  const std::set<Item> kept{others.begin(), others.end()};
  std::erase_if(items, [&](const Item& item) { return !kept.contains(item); });
}

std::vector<Unreached> reached_by_neither(const std::vector<Unreached>& first,
                                          const std::vector<Unreached>& second) {
  std::vector<Unreached> common;
  for (Unreached missed : first) {
    const auto other = std::ranges::find(second, missed.interaction, &Unreached::interaction);
    if (other == second.end()) continue;
    keep_those_in(other->handlers, missed.handlers);
    keep_those_in(other->pairs, missed.pairs);
    if (!missed.handlers.empty() || !missed.pairs.empty()) common.push_back(std::move(missed));
  }
  return common;
}

Survey survey_scenario(const Scenario& scenario, const Arguments& arguments) {
  const std::size_t threads =
      arguments.threads > 0 ? arguments.threads : std::max(1U, std::thread::hardware_concurrency());
  Survey survey;
  Findings findings;
  Progress progress;
  const auto search = [&](Strategy strategy, std::uint64_t budget) {
    Stagings stagings{scenario, threads};
    const auto note = [&](const Schedule& schedule) {
      findings.add(scenario, stagings.of_this_thread().result(), schedule);
      progress.update(++survey.schedules, arguments.schedules, findings.size());
    };
    return troupe::testing::explore([&] { stagings.of_this_thread().play(); },
                                    {.strategy = strategy,
                                     .schedules = budget,
                                     .preemptions = 3,
                                     .seed = arguments.seed.value_or(0),
                                     .max_steps = arguments.max_steps,
                                     .on_schedule = note,
                                     .threads = threads});
  };
  // A search that is cut off has seen only one corner, so the rest of the budget is spread widely.
  const std::uint64_t reserve = arguments.schedules / 4;
  const Exploration systematic = search(Strategy::exhaustive, arguments.schedules - reserve);
  if (systematic.failure && systematic.failure->replay.empty())
    throw std::logic_error{systematic.summary};
  survey.exhaustive = systematic.exhaustive;
  survey.unreached = systematic.unreached;
  if (survey.schedules == arguments.schedules - reserve && !survey.exhaustive && reserve > 0) {
    survey.unreached =
        reached_by_neither(survey.unreached, search(Strategy::mixed, reserve).unreached);
  }
  survey.findings = findings.sorted();
  return survey;
}

void print_unreached(const Unreached& missed) {
  constexpr std::size_t most_pairs_shown = 12;
  const std::string start = "unreached  " + printable(missed.interaction) + ": ";
  for (const std::string& handler : missed.handlers)
    std::cout << start << "the handler " << printable(handler) << '\n';
  if (missed.pairs.empty()) return;
  std::vector<std::string> pairs;
  for (const auto& [first, second] : missed.pairs) {
    if (pairs.size() < most_pairs_shown)
      pairs.push_back(printable(first).append(" + ").append(printable(second)));
  }
  if (pairs.size() < missed.pairs.size()) pairs.emplace_back("and more; see --json");
  std::cout << start << joined(pairs) << '\n';
}

void print_survey(const Scenario& scenario, const Survey& survey) {
  const auto& [findings, schedules, exhaustive, unreached] = survey;
  for (const Finding& finding : findings)
    std::cout << finding_text(scenario, finding) << "replay     " << finding.replay << "\n\n";
  for (const Unreached& missed : unreached) print_unreached(missed);
  if (!unreached.empty()) std::cout << '\n';
  const auto violating = std::ranges::count_if(
      findings, [](const Finding& finding) { return !finding.violations.empty(); });
  std::cout << findings.size() << (findings.size() == 1 ? " result" : " distinct results") << " in "
            << schedules << (schedules == 1 ? " schedule; " : " schedules; ") << violating
            << " with a violation.\n"
            << (exhaustive ? "The search was exhaustive.\n"
                           : "The search was not exhaustive, so there may be other results. Raise "
                             "--schedules or --max-steps to go further.\n");
}

}  // namespace

int explore_scenario(const Arguments& arguments) {
  const Scenario scenario = read_scenario(arguments.file);
  const Survey survey = survey_scenario(scenario, arguments);
  if (arguments.json) {
    std::cout << survey_json(scenario, survey) << '\n';
  } else {
    print_survey(scenario, survey);
  }
  return survey.findings.front().violations.empty() ? 0 : 1;
}

}  // namespace cli
