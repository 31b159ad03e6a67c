#include "store/upgrade_route.hpp"

#include <algorithm>

#include "store/stored_type.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

// One way to use a step, and the type that results.
struct Hop {
  std::string type;
  UpgradeRoute::Change change;
};

constexpr std::string_view tuple_name = "tuple";
constexpr auto counter_value = "i64";

bool is_tuple(const std::string& type) { return type.starts_with("tuple<"); }
bool is_argument_list(const std::string& type) { return type.starts_with('<'); }
// "<a,b>" for "tuple<a,b>", and any other type as it is.
std::string parts_of(const std::string& type) {
  return is_tuple(type) ? type.substr(tuple_name.size()) : type;
}

bool has_last_part(const std::string& type, const std::string& part) {
  return type.ends_with('<' + part + '>') || type.ends_with(',' + part + '>');
}

std::string array_of(std::initializer_list<std::string_view> items) {
  Encoder encoder;
  encoder.array(items.size());
  for (const std::string_view item : items) encoder.bytes += item;
  return std::move(encoder.bytes);
}

UpgradeRoute::Change change_of_value(const UpgradeStep& step) {
  return [&step](Record& record) { record.value = step.convert(record.value.value_or("")); };
}

// Such an object may also change its kind, as from an atomic to a counter.
std::vector<Hop> hops_of_one_value(const UpgradeStep& step, const std::string& type,
                                   const std::string& goal) {
  if (type == "counter" ? step.from != counter_value : !has_last_part(type, step.from)) return {};
  const std::string kind = goal == "counter" ? "atomic" : goal.substr(0, goal.find('<'));
  std::vector<Hop> hops{{kind + '<' + step.to + '>', change_of_value(step)}};
  // Second, since another step may be waiting for that value.
  if (goal == "counter" && step.to == counter_value) hops.push_back({goal, change_of_value(step)});
  return hops;
}

std::vector<Hop> hops_of_items(const UpgradeStep& step, const std::string& type) {
  std::vector<Hop> hops;
  if (has_last_part(type, step.from)) {
    const std::string start = type.substr(0, type.size() - step.from.size() - 1);
    hops.push_back({start + step.to + '>', change_of_value(step)});
  }
  if (is_tuple(step.from) && is_tuple(step.to) && type == "map" + parts_of(step.from)) {
    hops.push_back({"map" + parts_of(step.to), [&step](Record& record) {
                      const std::string both =
                          step.convert(array_of({record.key, record.value.value_or("")}));
                      Decoder decoder{both};
                      decoder.array_of(2);
                      record.key = decoder.item();
                      record.value = decoder.rest();
                    }});
  }
  return hops;
}

// A step may take and return either the whole list, as a tuple, or its only member.
std::vector<Hop> hops_of_arguments(const UpgradeStep& step, const std::string& type) {
  const bool takes_all = is_tuple(step.from) && parts_of(step.from) == type;
  if (!takes_all && type != '<' + step.from + '>') return {};
  const auto convert = [&step, takes_all](const Record& record) {
    const std::string list = record.value.value_or("");
    Decoder decoder{list};
    if (!takes_all) decoder.array_of(1);
    return step.convert(decoder.rest());
  };
  std::vector<Hop> hops;
  hops.push_back({'<' + step.to + '>',
                  [convert](Record& record) { record.value = array_of({convert(record)}); }});
  if (is_tuple(step.to))
    hops.push_back(
        {parts_of(step.to), [convert](Record& record) { record.value = convert(record); }});
  return hops;
}

std::vector<Hop> hops_of(const UpgradeStep& step, const std::string& type,
                         const std::string& goal) {
  if (is_argument_list(type)) return hops_of_arguments(step, type);
  if (has_one_value(type) && has_one_value(goal)) return hops_of_one_value(step, type, goal);
  return hops_of_items(step, type);
}

bool takes_present_type(const UpgradeStep& step, const std::string& type) {
  if (is_argument_list(type)) return !hops_of_arguments(step, type).empty();
  return has_last_part(type, step.from) ||
         (step.from == step.to && is_tuple(step.from) && type == "map" + parts_of(step.from));
}

// It errs towards yes, since the keys of an old map are not known here.
bool may_lead_on(const UpgradeStep& step, const UpgradeSteps& steps, const std::string& type) {
  const auto ends_with_result = [&](const std::string& other) {
    return other == step.to || has_last_part(other, step.to) ||
           (is_tuple(step.to) && other.ends_with(parts_of(step.to)));
  };
  if (type == "counter" ? step.to == counter_value : ends_with_result(type)) return true;
  return std::ranges::any_of(steps, [&](const UpgradeStep& other) {
    return &other != &step && (ends_with_result(other.from) || has_last_part(step.to, other.from));
  });
}

void check_upgrade(const UpgradeStep& step, const UpgradeSteps& steps, const std::string& type,
                   const std::string& subject) {
  const std::string upgrade = subject + ": the upgrade from " + step.from;
  if (takes_present_type(step, type)) {
    throw UsageError{upgrade + " takes what " + type +
                     " already holds, so old values could not be told from new; give the new type "
                     "a Codec with a name of its own"};
  }
  if (std::ranges::count(steps, step.from, &UpgradeStep::from) > 1)
    throw UsageError{upgrade +
                     " is given twice; keep one, or give each type a Codec with its own name"};
  if (!may_lead_on(step, steps, type)) {
    throw UsageError{upgrade + " returns " + step.to + ", which " + type +
                     " does not hold and no other upgrade takes; change its return type"};
  }
}

}  // namespace

void check_upgrades(const UpgradeSteps& steps, const std::string& type,
                    const std::string& subject) {
  for (const UpgradeStep& step : steps) check_upgrade(step, steps, type, subject);
}

std::optional<UpgradeRoute> UpgradeRoute::find(const UpgradeSteps& steps, const std::string& from,
                                               const std::string& to) {
  std::vector<const UpgradeStep*> all;
  all.reserve(steps.size());
  for (const UpgradeStep& step : steps) all.push_back(&step);
  UpgradeRoute route;
  if (!route.extend(std::move(all), from, to)) return std::nullopt;
  return route;
}

bool UpgradeRoute::extend(std::vector<const UpgradeStep*> unused, const std::string& from,
                          const std::string& to) {
  if (from == to) return true;
  for (const UpgradeStep*& step : unused) {
    if (step == nullptr) continue;
    const UpgradeStep* const taken = std::exchange(step, nullptr);
    for (Hop& hop : hops_of(*taken, from, to)) {
      changes_.push_back(std::move(hop.change));
      if (extend(unused, hop.type, to)) return true;
      changes_.pop_back();
    }
    step = taken;
  }
  return false;
}

Record UpgradeRoute::upgrade(Record record) const {
  for (const Change& change : changes_) change(record);
  return record;
}

}  // namespace troupe::detail
