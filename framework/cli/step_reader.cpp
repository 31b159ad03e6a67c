#include "step_reader.hpp"

#include <algorithm>
#include <set>

#include "text.hpp"

namespace cli {
namespace {

using StepKind = Scenario::Step::Kind;

constexpr std::size_t most_offers = 1000;
constexpr std::int64_t highest_priority = 1'000'000;

// In the order of StepKind.
const std::vector<std::string> step_keys{"add",      "set",    "sleep",   "send",    "receive",
                                         "raise",    "shield", "swallow", "on_undo", "play",
                                         "decide",   "trip",   "reset",   "hold",    "resume",
                                         "play_any", "ask",    "keep",    "display"};

}  // namespace

troupe::Retry StepReader::read_retry(const Yaml& yaml) const {
  const Yaml& times =
      yaml.kind == Yaml::Kind::text
          ? yaml
          : required(record(yaml, {"times", "backoff", "max_backoff"}), "times", "the retry");
  const std::int64_t count = integer(times);
  if (count < 1 || count > 10'000) fail(times, "the number of retries must be from 1 to 10000");
  troupe::Retry retry{.times = static_cast<unsigned>(count)};
  if (const Yaml* backoff = yaml.find("backoff")) retry.backoff = duration(*backoff);
  if (const Yaml* longest = yaml.find("max_backoff")) retry.max_backoff = duration(*longest);
  return retry;
}

Scenario::Steps StepReader::read_steps(const Yaml& yaml, bool compensating) {
  Scenario::Steps steps;
  for (const Yaml& item : list(yaml)) {
    record(item, step_keys);
    if (item.keys.empty()) fail(item, "this step is empty; expected one such as \"sleep: 10ms\"");
    if (item.keys.size() > 1)
      fail(item.keys[1], "a step does one thing; start a new one with \"- \"");
    const Yaml& key = item.keys[0];
    const auto kind =
        static_cast<StepKind>(std::ranges::find(step_keys, key.text) - step_keys.begin());
    if (compensating &&
        std::set{StepKind::send, StepKind::receive, StepKind::on_undo, StepKind::play,
                 StepKind::decide, StepKind::play_any, StepKind::ask, StepKind::keep}
            .contains(kind)) {
      fail(key, in_quotes(key.text) +
                    " cannot be part of a compensation, which runs alone; move it out of on_undo");
    }
    read_step(kind, item.items[0], compensating, steps);
  }
  return steps;
}

void StepReader::read_step(StepKind kind, const Yaml& yaml, bool compensating,
                           Scenario::Steps& steps) {
  if (kind == StepKind::add || kind == StepKind::set) {
    if (map(yaml, "{blanks: 1}").keys.empty())
      fail(yaml, "expected something to change, as in {blanks: 1}");
    for (std::size_t i = 0; i < yaml.keys.size(); ++i) {
      steps.push_back({.kind = kind,
                       .target = look_up(yaml.keys[i], values_),
                       .amount = integer(yaml.items[i])});
    }
    return;
  }
  if (kind == StepKind::display) return read_displays(yaml, steps);
  Scenario::Step step{kind};
  switch (kind) {
    case StepKind::sleep: step.time = duration(yaml); break;
    case StepKind::raise: step.text = exception(yaml); break;
    case StepKind::send:
    case StepKind::receive: step.target = channels_.add(name(yaml)); break;
    case StepKind::keep: step.target = resources_.add(name(yaml)); break;
    case StepKind::play: step = read_play(yaml); break;
    case StepKind::play_any: read_offers(yaml, step); break;
    case StepKind::ask: read_question(yaml, step); break;
    case StepKind::decide: step.decision = read_decision(yaml); break;
    case StepKind::trip:
    case StepKind::reset: step.target = look_up(yaml, stop_switches_); break;
    case StepKind::hold:
    case StepKind::resume: step.target = look_up(yaml, hold_switches_); break;
    case StepKind::on_undo: read_compensation(yaml, step); break;
    default: step.steps = read_steps(yaml, compensating);
  }
  steps.push_back(std::move(step));
}

void StepReader::read_displays(const Yaml& yaml, Scenario::Steps& steps) const {
  if (map(yaml, "{screen: blanks}").keys.empty())
    fail(yaml, "expected a device and an object, as in {screen: blanks}");
  for (std::size_t i = 0; i < yaml.keys.size(); ++i) {
    const std::size_t device = look_up(yaml.keys[i], values_);
    const std::size_t object = look_up(yaml.items[i], values_);
    if (is_object_[device]) fail(yaml.keys[i], "this is an object; only a device displays one");
    if (!is_object_[object])
      fail(yaml.items[i], "this is a device; only an object has a committed value");
    steps.push_back({.kind = StepKind::display, .target = device, .source = object});
  }
}

troupe::Decision StepReader::read_decision(const Yaml& yaml) const {
  if (handler_ == nullptr) fail(yaml, "only a handler decides what follows; move this into one");
  const Names in_order{"decision", {"retry", "finish", "give_up"}};
  const auto decision = static_cast<troupe::Decision>(look_up(yaml, in_order));
  if (decision == troupe::Decision::retry && handler_->find("retry") == nullptr)
    fail(yaml, "this handler may not retry; add \"retry: 3\" to it");
  return decision;
}

// Its steps, or a record of those and its bounds.
void StepReader::read_compensation(const Yaml& yaml, Scenario::Step& step) {
  const Yaml* const steps = yaml.find("steps");
  step.steps = read_steps(steps != nullptr ? *steps : yaml, true);
  if (steps == nullptr) return;
  record(yaml, {"steps", "deadline", "retry"});
  if (const Yaml* retry = yaml.find("retry")) step.undo.retry = read_retry(*retry);
  if (const Yaml* deadline = yaml.find("deadline")) {
    step.undo.deadline = duration(*deadline);
    if (step.undo.deadline == troupe::Duration{})
      fail(*deadline, "the deadline must be more than zero");
  }
}

Scenario::Step StepReader::read_play(const Yaml& yaml) {
  Scenario::Step step{StepKind::play};
  record(yaml, {"interaction", "role", "priority"});
  const Yaml& nested = required(yaml, "interaction", "the play");
  step.target = look_up(nested, interactions_);
  step.role = look_up(required(yaml, "role", "the play"), roles_[step.target]);
  plays_[current_].emplace_back(step.target, &nested);
  if (const Yaml* priority = yaml.find("priority")) {
    step.amount = integer(*priority);
    if (step.amount < -highest_priority || step.amount > highest_priority)
      fail(*priority, "a priority must be from -1000000 to 1000000");
  }
  return step;
}

void StepReader::read_offers(const Yaml& yaml, Scenario::Step& step) {
  const std::span<const Yaml> offers = list(yaml);
  if (offers.empty() || offers.size() > most_offers)
    fail(yaml, "expected from 1 to 1000 offers, as in [{interaction: cap, role: capper}]");
  for (const Yaml& offer : offers) step.steps.push_back(read_play(offer));
}

// The question goes in `text`, and each choice has a step that groups what follows it.
void StepReader::read_question(const Yaml& yaml, Scenario::Step& step) {
  record(yaml, {"question", "choices", "answer", "after"});
  step.text = name(required(yaml, "question", "the question"));
  const Yaml& choices =
      map(required(yaml, "choices", "the question"), "{retry: [], skip: [steps]}");
  Names names{"choice"};
  for (std::size_t i = 0; i < choices.keys.size(); ++i) {
    names.add(name(choices.keys[i]));
    step.steps.push_back(
        {.text = choices.keys[i].text, .steps = read_steps(choices.items[i], false)});
  }
  step.target = look_up(required(yaml, "answer", "the question"), names);
  if (const Yaml* delay = yaml.find("after")) step.time = duration(*delay);
}

}  // namespace cli
