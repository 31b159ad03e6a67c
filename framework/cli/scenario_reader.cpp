#include <algorithm>
#include <set>
#include <utility>

#include "step_reader.hpp"
#include "text.hpp"

namespace cli {
namespace {

constexpr std::size_t most_players = 1000;
constexpr std::size_t deepest_tree = 250;
constexpr std::size_t deepest_play = 50;

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

class ScenarioReader : private StepReader {
 public:
  using StepReader::StepReader;

  Scenario read(const Yaml& root) && {
    record(root, {"interactions", "run", "objects", "devices", "exceptions", "combinations",
                  "expect", "version", "stop_switches", "hold_switches"});
    if (const Yaml* version = root.find("version"); version != nullptr && integer(*version) != 1) {
      fail(*version,
           "the scenario has version " + version->text + ", but this Troupe reads version 1");
    }
    if (const Yaml* objects = root.find("objects")) read_values(*objects, true);
    if (const Yaml* devices = root.find("devices")) read_values(*devices, false);
    read_exceptions(root.find("exceptions"));
    if (const Yaml* combinations = root.find("combinations")) read_combinations(*combinations);
    if (const Yaml* stops = root.find("stop_switches")) read_stop_switches(*stops);
    if (const Yaml* holds = root.find("hold_switches")) read_hold_switches(*holds);
    read_interactions(map(required(root, "interactions", "the scenario"), "load: {roles: ...}"));
    read_runs(required(root, "run", "the scenario"));
    if (const Yaml* expect = root.find("expect")) read_expectation(*expect);
    scenario_.channels = channels_.all();
    scenario_.resources = resources_.all();
    return std::move(scenario_);
  }

 private:
  void read_values(const Yaml& values, bool objects) {
    map(values, "{blanks: 1}");
    for (std::size_t i = 0; i < values.keys.size(); ++i) {
      const Yaml& key = values.keys[i];
      if (values_.contains(name(key)))
        fail(key, in_quotes(key.text) + " is both an object and a device; rename one");
      values_.add(key.text);
      is_object_.push_back(objects);
      scenario_.values.push_back({key.text, integer(values.items[i]), objects});
    }
  }

  void read_exceptions(const Yaml* tree) {
    if (tree != nullptr) {
      for (const Yaml& key : map(*tree, "{jam: universal}").keys) {
        if (name(key) == "universal")
          fail(key, "\"universal\" is the root, and has no parent; remove this line");
        exceptions_.add(key.text);
      }
    }
    exceptions_.add("universal");
    for (const std::string& built_in : built_in_exceptions) exceptions_.add(built_in);
    if (tree == nullptr) return;

    // Those declared are numbered first, so a greater number is the root or a child of it.
    std::vector<std::size_t> parents;
    for (std::size_t i = 0; i < tree->keys.size(); ++i) {
      parents.push_back(look_up(tree->items[i], exceptions_));
      scenario_.exceptions.push_back({tree->keys[i].text, tree->items[i].text});
    }
    for (std::size_t i = 0; i < parents.size(); ++i) {
      std::vector<std::size_t> line{i};
      while (line.back() < parents.size() && line.size() <= deepest_tree) {
        const std::size_t parent = parents[line.back()];
        const auto again = std::ranges::find(line, parent);
        if (again != line.end()) {
          fail(tree->items[line.back()],
               "the exceptions form a cycle, " + describe_cycle({again, line.end()}, exceptions_) +
                   "; give one of them another parent, such as universal");
        }
        line.push_back(parent);
      }
      if (line.size() > deepest_tree)
        fail(tree->keys[i], "the exception tree is more than 250 deep, which is the limit");
    }
  }

  static std::string describe_cycle(std::span<const std::size_t> cycle, const Names& names) {
    std::string text;
    for (const std::size_t member : cycle) text += in_quotes(names.all()[member]) + " -> ";
    return text + in_quotes(names.all()[cycle.front()]);
  }

  void read_combinations(const Yaml& combinations) {
    std::set<std::set<std::string>> seen;
    for (const Yaml& entry : list(combinations)) {
      const Yaml& of = required(record(entry, {"of", "is"}), "of", "the combination");
      std::set<std::string> members;
      for (const Yaml& member : list(of)) {
        if (!members.insert(exception(member)).second)
          fail(member, in_quotes(member.text) + " is listed twice; remove one");
      }
      if (members.size() < 2)
        fail(of, "a combination needs two exceptions or more, as in [jam, slip]");
      if (!seen.insert(members).second)
        fail(of, "an earlier combination has the same exceptions; remove one");
      scenario_.combinations.push_back(
          {{members.begin(), members.end()}, exception(required(entry, "is", "the combination"))});
    }
  }

  [[nodiscard]] Scenario::Switch read_switch(const Yaml& key, const Yaml& yaml,
                                             const std::string& set_key,
                                             const std::string& clear_key) const {
    if (stop_switches_.contains(name(key)))
      fail(key, in_quotes(key.text) + " is both a stop switch and a hold switch; rename one");
    Scenario::Switch made{key.text};
    if (const Yaml* time = yaml.find(set_key)) made.set_at = duration(*time);
    if (const Yaml* time = yaml.find(clear_key)) {
      made.cleared_at = duration(*time);
      if (made.cleared_at < made.set_at)
        fail(*time, clear_key + " must not come before " + set_key);
    }
    return made;
  }

  void read_stop_switches(const Yaml& all) {
    for (std::size_t i = 0; i < map(all, "{door: {trip_at: 1s}}").keys.size(); ++i) {
      const Yaml& yaml = record(all.items[i], {"trip_at", "reset_at", "defer_compensations"});
      Scenario::Switch stop = read_switch(all.keys[i], yaml, "trip_at", "reset_at");
      if (const Yaml* defers = yaml.find("defer_compensations"))
        stop.defers_compensations = flag(*defers);
      stop_switches_.add(stop.name);
      scenario_.stop_switches.push_back(std::move(stop));
    }
  }

  void read_hold_switches(const Yaml& all) {
    for (std::size_t i = 0; i < map(all, "{pause: {hold_at: 1s, resume_at: 2s}}").keys.size();
         ++i) {
      const Yaml& yaml = record(all.items[i], {"hold_at", "resume_at"});
      scenario_.hold_switches.push_back(read_switch(all.keys[i], yaml, "hold_at", "resume_at"));
      hold_switches_.add(all.keys[i].text);
    }
  }

  [[nodiscard]] std::vector<std::size_t> look_up_each(std::span<const Yaml> items,
                                                      const Names& names) const {
    std::vector<std::size_t> numbers;
    for (const Yaml& item : items) {
      numbers.push_back(look_up(item, names));
      if (std::ranges::count(numbers, numbers.back()) > 1)
        fail(item, in_quotes(item.text) + " is listed twice; remove one");
    }
    return numbers;
  }

  // A list of switches, or a map from switches to their handlers.
  std::vector<Scenario::Stop> read_stops(const Yaml& yaml) {
    const bool has_handlers = !yaml.keys.empty();
    const std::vector<std::size_t> switches =
        look_up_each(has_handlers ? std::span{yaml.keys} : list(yaml), stop_switches_);
    const auto defers = [&](std::size_t stop) {
      return scenario_.stop_switches[stop].defers_compensations;
    };
    std::vector<Scenario::Stop> stops;
    for (std::size_t i = 0; i < switches.size(); ++i) {
      Scenario::Stop& stop = stops.emplace_back(Scenario::Stop{switches[i]});
      if (!has_handlers || yaml.items[i].kind == Yaml::Kind::nothing) continue;
      stop.handler = read_handler(yaml.keys[i], yaml.items[i]);
      require_fit_for_switch(yaml.items[i], std::ranges::any_of(switches, defers));
    }
    return stops;
  }

  void require_fit_for_switch(const Yaml& handler, bool any_defers) const {
    if (const Yaml* retry = handler.find("retry"))
      fail(*retry, "nothing is retried after a stop switch has tripped; remove this");
    if (const Yaml* rollback = handler.find("rollback_first");
        rollback != nullptr && any_defers && flag(*rollback))
      fail(*rollback,
           "a switch defers compensations, so the run is undone after its reset; remove this");
    if (const Yaml* handlers = handler.find("handlers")) {
      for (const Yaml& next : handlers->items) require_fit_for_switch(next, any_defers);
    }
  }

  void read_interactions(const Yaml& all) {
    for (std::size_t i = 0; i < all.keys.size(); ++i) {
      interactions_.add(name(all.keys[i]));
      const Yaml& yaml =
          record(all.items[i], {"roles", "guard", "assert", "handlers", "deadline", "precondition",
                                "poll", "entry_deadline", "stop_at", "stopped_by", "held_by"});
      Names& roles = roles_.emplace_back("role");
      const Yaml& bodies =
          required(yaml, "roles", "the interaction " + in_quotes(all.keys[i].text));
      for (const Yaml& role : map(bodies, "{arm: [steps]}").keys) roles.add(name(role));
    }
    plays_.resize(all.keys.size());
    for (current_ = 0; current_ < all.keys.size(); ++current_) {
      const Yaml& yaml = all.items[current_];
      Scenario::Interaction interaction{read_stage(all.keys[current_], yaml),
                                        roles_[current_].all()};
      if (const Yaml* guard = yaml.find("guard")) interaction.guard = read_conditions(*guard);
      if (const Yaml* test = yaml.find("precondition"))
        interaction.precondition = read_conditions(*test);
      if (const Yaml* limit = yaml.find("entry_deadline"))
        interaction.entry_deadline = duration(*limit);
      if (const Yaml* time = yaml.find("stop_at")) interaction.stop_at = duration(*time);
      if (const Yaml* stops = yaml.find("stopped_by")) interaction.stopped_by = read_stops(*stops);
      if (const Yaml* holds = yaml.find("held_by"))
        interaction.held_by = look_up_each(list(*holds), hold_switches_);
      if (const Yaml* interval = yaml.find("poll")) {
        interaction.poll = duration(*interval);
        if (interaction.poll == Scenario::Time{})
          fail(*interval, "the interval must be more than zero");
      }
      scenario_.interactions.push_back(std::move(interaction));
    }
    std::vector<std::size_t> heights(plays_.size());
    std::vector<std::size_t> path;
    for (std::size_t i = 0; i < plays_.size(); ++i) measure_nesting(i, path, heights);
  }

  void measure_nesting(std::size_t interaction, std::vector<std::size_t>& path,
                       std::vector<std::size_t>& heights) const {
    if (heights[interaction] > 0) return;
    path.push_back(interaction);
    std::size_t height = 1;
    for (const auto& [nested, at] : plays_[interaction]) {
      if (const auto again = std::ranges::find(path, nested); again != path.end()) {
        fail(*at, "the interaction plays itself, " +
                      describe_cycle({again, path.end()}, interactions_) +
                      "; to repeat it, give it a handler with retry");
      }
      if (path.size() < deepest_play) measure_nesting(nested, path, heights);
      if (path.size() + std::max<std::size_t>(heights[nested], 1) > deepest_play)
        fail(*at, "interactions are nested more than 50 deep, which is the limit");
      height = std::max(height, heights[nested] + 1);
    }
    heights[interaction] = height;
    path.pop_back();
  }

  Scenario::Stage read_stage(const Yaml& key, const Yaml& yaml) {
    Scenario::Stage stage{key.text};
    const Names& roles = roles_[current_];
    const std::string owner = "the handler " + in_quotes(key.text);
    const Yaml& bodies = map(required(yaml, "roles", owner), "{arm: [steps]}");
    stage.bodies.resize(roles.all().size());
    for (std::size_t i = 0; i < bodies.keys.size(); ++i)
      stage.bodies[look_up(bodies.keys[i], roles)] = read_steps(bodies.items[i], false);
    const Yaml* const others_idle = yaml.find("others_idle");
    const bool needs_all = others_idle == nullptr || !flag(*others_idle);
    for (std::size_t i = 0; needs_all && bodies.keys.size() < roles.all().size(); ++i) {
      const std::string& role = roles.all()[i];
      if (bodies.find(role) == nullptr)
        fail(key, owner + " has no steps for the role " + in_quotes(role) + "; add " +
                      in_quotes(role + ": []") + " to its roles");
    }
    if (const Yaml* assertion = yaml.find("assert")) stage.assertion = read_conditions(*assertion);
    if (const Yaml* deadline = yaml.find("deadline")) stage.deadline = duration(*deadline);
    if (const Yaml* rollback = yaml.find("rollback_first")) stage.rollback_first = flag(*rollback);
    if (const Yaml* retry = yaml.find("retry")) stage.retry = read_retry(*retry);
    const Yaml* const handlers = yaml.find("handlers");
    for (std::size_t i = 0;
         handlers != nullptr && i < map(*handlers, "{jam: {roles: ...}}").keys.size(); ++i) {
      static_cast<void>(exception(handlers->keys[i]));
      stage.handlers.push_back(read_handler(handlers->keys[i], handlers->items[i]));
    }
    return stage;
  }

  Scenario::Stage read_handler(const Yaml& key, const Yaml& yaml) {
    record(yaml,
           {"roles", "assert", "handlers", "deadline", "rollback_first", "retry", "others_idle"});
    const Yaml* const outer = std::exchange(handler_, &yaml);
    Scenario::Stage handler = read_stage(key, yaml);
    handler_ = outer;
    return handler;
  }

  [[nodiscard]] Scenario::Conditions read_conditions(const Yaml& yaml) const {
    Scenario::Conditions conditions;
    for (const Yaml& item : list(yaml)) {
      const std::string_view text = item.text;
      const std::size_t end = text.find_last_of("<>=!") + 1;
      const std::size_t start = end == 0 ? 0 : text.find_last_not_of("<>=!", end - 1) + 1;
      const std::string operation{text.substr(start, end - start)};
      if (start == 0 ||
          !std::set<std::string>{"==", "!=", "<", "<=", ">", ">="}.contains(operation)) {
        fail(item,
             "expected a condition such as \"blanks > 0\", with one of == != < <= > >=; for "
             "several, use a list");
      }
      const auto part = [&](std::string_view piece) {
        return Yaml{Yaml::Kind::text, item.offset, std::string{trim(piece)}};
      };
      const bool differs = operation == "!=";
      conditions.push_back({look_up(part(text.substr(0, start)), values_),
                            differs || operation[0] == '<', !differs && operation.ends_with('='),
                            differs || operation[0] == '>', integer(part(text.substr(end)))});
    }
    return conditions;
  }

  void read_runs(const Yaml& runs) {
    std::size_t players = 0;
    for (const Yaml& run : list(runs)) {
      scenario_.runs.push_back(look_up(run, interactions_));
      players += roles_[scenario_.runs.back()].all().size();
      if (players > most_players)
        fail(run, "this makes more than 1000 players, which is the limit");
    }
  }

  void read_expectation(const Yaml& expect) {
    record(expect, {"outcome", "values"});
    if (const Yaml* outcomes = expect.find("outcome")) {
      const Names known{"outcome", {"normal", "recovered", "rejected", "aborted", "failed"}};
      for (const Yaml& outcome : list(*outcomes))
        scenario_.expect.outcomes.push_back(known.all()[look_up(outcome, known)]);
    }
    const Yaml* const values = expect.find("values");
    for (std::size_t i = 0; values != nullptr && i < map(*values, "{blanks: 1}").keys.size(); ++i) {
      scenario_.expect.values.emplace_back(look_up(values->keys[i], values_),
                                           integer(values->items[i]));
    }
  }

  Scenario scenario_;
};

}  // namespace

Scenario read_scenario(const std::string& path) {
  TextFile file = read_text_file(path, 1);
  const Yaml root = parse_yaml(file);
  if (root.kind == Yaml::Kind::nothing)
    file.fail(0, "the file is empty; a scenario needs \"interactions\" and \"run\"");
  return ScenarioReader{file}.read(root);
}

}  // namespace cli
