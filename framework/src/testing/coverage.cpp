#include "testing/coverage.hpp"

#include <algorithm>

#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

// Every tree begins with `universal` and the five that Troupe raises itself.
constexpr std::size_t built_in_exceptions = 6;
constexpr std::size_t most_pairs_listed = 10'000;
constexpr std::size_t most_named_in_summary = 8;

// As in `retry > park`, for a handler of a handler.
std::string path_of(const Outline& outline, std::size_t stage) {
  std::string path = outline.stages[stage].name;
  for (auto outer = outline.stages[stage].parent; outer && *outer != 0;
       outer = outline.stages[*outer].parent) {
    path.insert(0, outline.stages[*outer].name + " > ");
  }
  return path;
}

// By exception: whether it is there to stand for others, and so need never be raised itself.
std::vector<bool> find_summaries(const Outline& outline) {
  std::vector<bool> is_summary(outline.exceptions.size());
  for (const Outline::Exception& exception : outline.exceptions) {
    if (exception.parent) is_summary[*exception.parent] = true;
  }
  for (const Outline::Combination& combination : outline.combinations)
    is_summary[combination.result] = true;
  return is_summary;
}

template <class Item, class Name>
std::string list_some(const std::vector<Item>& items, const Name& name_of) {
  std::string list;
  const std::size_t named = std::min(items.size(), most_named_in_summary);
  for (std::size_t index = 0; index < named; ++index) append_item(list, name_of(items[index]));
  if (named < items.size()) list += " and " + std::to_string(items.size() - named) + " more";
  return list;
}

}  // namespace

Coverage::Reached& Coverage::reached_in(const Outline& outline) {
  if (latest_outline_.get() == &outline) return *latest_;
  Identity identity{outline.name, std::to_string(outline.roles.size())};
  identity.reserve(identity.size() + outline.stages.size() + outline.exceptions.size());
  for (const Outline::Stage& stage : outline.stages) identity.push_back(stage.name);
  for (const Outline::Exception& exception : outline.exceptions) identity.push_back(exception.name);
  latest_ = &interactions_[std::move(identity)];
  latest_outline_ = outline.shared_from_this();
  if (!latest_->outline) latest_->outline = latest_outline_;
  return *latest_;
}

void Coverage::note(const Event& event) {
  using enum Event::Kind;
  if (event.kind == withdrawn || event.kind == offer_dropped) {
    static_cast<void>(reached_in(*event.interaction));
  } else if (event.kind == stage_started) {
    reached_in(*event.interaction).stages.insert(event.stage);
  } else if (event.kind == role_raised || event.kind == raised) {
    note_raise(event);
  } else if (event.kind == resolved) {
    raised_.erase(event.run);
  }
}

void Coverage::note_raise(const Event& event) {
  Reached& reached = reached_in(*event.interaction);
  const std::string exception{event.exception};
  const auto [first, last] = raised_.equal_range(event.run);
  if (std::any_of(first, last, [&](const auto& other) { return other.second == exception; }))
    return;
  for (auto other = first; other != last; ++other)
    reached.pairs.insert(std::minmax(other->second, exception));
  reached.exceptions.insert(exception);
  raised_.emplace(event.run, exception);
}

void Coverage::add(const Coverage& other) {
  for (const auto& [identity, theirs] : other.interactions_) {
    Reached& ours = reached_in(*theirs.outline);
    ours.stages.insert(theirs.stages.begin(), theirs.stages.end());
    ours.exceptions.insert(theirs.exceptions.begin(), theirs.exceptions.end());
    ours.pairs.insert(theirs.pairs.begin(), theirs.pairs.end());
  }
}

void Coverage::list_pairs(const Reached& reached, testing::Unreached& missed) {
  const Outline& outline = *reached.outline;
  if (outline.roles.size() < 2) return;
  const std::vector<bool> is_summary = find_summaries(outline);
  std::vector<std::string> names;
  for (std::size_t node = built_in_exceptions; node < outline.exceptions.size(); ++node) {
    const std::string& name = outline.exceptions[node].name;
    if (!is_summary[node] || reached.exceptions.contains(name)) names.push_back(name);
  }
  for (auto first = names.begin(); first != names.end(); ++first) {
    for (auto second = first + 1; second != names.end(); ++second) {
      if (missed.pairs.size() == most_pairs_listed) return;
      if (!reached.pairs.contains(std::minmax(*first, *second)))
        missed.pairs.emplace_back(*first, *second);
    }
  }
}

std::vector<testing::Unreached> Coverage::unreached() const {
  std::vector<testing::Unreached> all;
  for (const auto& [identity, reached] : interactions_) {
    const Outline& outline = *reached.outline;
    testing::Unreached missed{.interaction = outline.name};
    for (std::size_t stage = 1; stage < outline.stages.size(); ++stage) {
      if (!reached.stages.contains(stage)) missed.handlers.push_back(path_of(outline, stage));
    }
    list_pairs(reached, missed);
    if (!missed.handlers.empty() || !missed.pairs.empty()) all.push_back(std::move(missed));
  }
  return all;
}

std::string describe(const std::vector<testing::Unreached>& unreached) {
  const auto name_handler = [](const std::string& name) { return quoted(printable(name)); };
  const auto name_pair = [](const std::pair<std::string, std::string>& pair) {
    return printable(pair.first + " + " + pair.second);
  };
  std::string text;
  for (const auto& [interaction, handlers, pairs] : unreached) {
    const std::string start = "\nIn " + printable(interaction) + ", no schedule ";
    if (!handlers.empty()) {
      text += start + "reached the handler" + (handlers.size() == 1 ? " " : "s ") +
              list_some(handlers, name_handler) + ".";
    }
    if (!pairs.empty()) text += start + "raised together " + list_some(pairs, name_pair) + ".";
  }
  return text;
}

}  // namespace troupe::detail
