#include <numeric>

#include "rules.hpp"

namespace {

using namespace support;

// The examples' properties, judged from events alone.
struct Seen {
  std::string kind;
  std::int64_t argument = 0;
  std::int64_t ticks_at_request = 0;
};

struct Scene {
  [[nodiscard]] static std::int64_t count(const std::map<std::uint64_t, Seen>& among,
                                          const std::string& kind) {
    return std::ranges::count(among, kind, [](const auto& entry) { return entry.second.kind; });
  }
  [[nodiscard]] static std::int64_t sum(const std::map<std::uint64_t, Seen>& among,
                                        const std::string& kind) {
    return std::accumulate(among.begin(), among.end(), std::int64_t{0},
                           [&](std::int64_t total, const auto& entry) {
                             return total + (entry.second.kind == kind ? entry.second.argument : 0);
                           });
  }
  // Whether a request of that kind is waiting and passes the test.
  [[nodiscard]] bool any(const std::string& kind,
                         const std::function<bool(std::uint64_t, const Seen&)>& test) const {
    return std::ranges::any_of(waiting, [&](const auto& entry) {
      return entry.second.kind == kind && test(entry.first, entry.second);
    });
  }
  [[nodiscard]] bool overtakes(const std::string& kind) const {
    return any(kind, [&](std::uint64_t other, const Seen&) { return other < number; });
  }

  std::uint64_t number = 0;  // Of the operation that is being serviced.
  Seen own;
  std::map<std::uint64_t, Seen> waiting;
  std::map<std::uint64_t, Seen> active;
  std::map<std::uint64_t, Seen> completed;
  std::int64_t last_argument = 0;  // Of the latest to complete.
};

// Each returns the property that servicing the operation breaks, if any.
std::string alarm_clock(const Scene& scene) {
  const std::int64_t now = Scene::count(scene.completed, "tick");
  const auto due = [&](std::uint64_t, const Seen& sleep) {
    return now >= sleep.ticks_at_request + sleep.argument;
  };
  if (Scene::count(scene.active, "tick") > 0 || (scene.own.kind == "tick" && !scene.active.empty()))
    return "exclusion";
  if (scene.own.kind == "sleep") return due(0, scene.own) ? "" : "constraint";
  if (scene.any("sleep", due)) return "priority";
  return scene.overtakes("tick") ? "fairness" : "";
}

std::string resource_pool(const Scene& scene) {
  const std::int64_t spare =
      4 - Scene::sum(scene.completed, "take") + Scene::sum(scene.completed, "give");
  const auto fits = [&](std::uint64_t, const Seen& give) {
    return spare + Scene::sum(scene.active, "give") + give.argument <= 4;
  };
  if (scene.own.kind == "give") return fits(0, scene.own) ? "" : "invariant";
  if (spare - Scene::sum(scene.active, "take") < scene.own.argument) return "invariant";
  if (scene.any("give", fits)) return "priority";
  return scene.overtakes("take") ? "fairness" : "";
}

std::string readers_and_writers(const Scene& scene) {
  const bool writes = scene.own.kind == "write";
  if (Scene::count(scene.active, "write") > 0 || (writes && !scene.active.empty()))
    return "exclusion";
  if (scene.active.size() >= 3) return "invariant";
  return scene.overtakes("write") || (writes && scene.overtakes("read")) ? "fairness" : "";
}

std::string bounded_buffer(const Scene& scene) {
  if (Scene::count(scene.active, scene.own.kind) > 0) return "exclusion";
  const std::int64_t filled =
      Scene::count(scene.completed, "put") - Scene::count(scene.completed, "get");
  if (filled == (scene.own.kind == "put" ? 2 : 0)) return "invariant";
  return scene.overtakes(scene.own.kind) ? "fairness" : "";
}

std::string disk_head(const Scene& scene) {
  if (!scene.active.empty()) return "exclusion";
  const auto turn = [&](const Seen& seek) {
    return std::pair{seek.argument <= scene.last_argument, seek.argument};
  };
  return scene.any("seek",
                   [&](std::uint64_t, const Seen& other) { return turn(other) < turn(scene.own); })
             ? "priority"
             : "";
}

class Tape final : public troupe::Observer {
 public:
  using Kind = troupe::OperationEvent::Kind;

  void on_operation(const troupe::OperationEvent& event) noexcept override {
    events_.emplace(event.sequence,
                    std::tuple{event.kind, event.operation,
                               Seen{std::string{event.operation_class},
                                    event.arguments.empty() ? 0 : event.arguments[0]}});
  }

  void judge(std::string (*properties)(const Scene&)) const {
    Scene scene;
    for (const auto& [sequence, event] : events_) {
      const auto& [kind, number, seen] = event;
      if (kind == Kind::requested)
        scene.waiting[number] = {seen.kind, seen.argument, Scene::count(scene.completed, "tick")};
      if (kind == Kind::withdrawn) scene.waiting.erase(number);
      if (kind == Kind::abandoned) scene.active.erase(number);
      if (kind == Kind::completed)
        scene.last_argument =
            scene.completed.insert(scene.active.extract(number)).position->second.argument;
      if (kind != Kind::serviced) continue;
      scene.number = number;
      scene.own = scene.waiting.extract(number).mapped();
      if (const std::string broken = properties(scene); !broken.empty())
        throw std::runtime_error{"broke " + broken};
      scene.active[number] = scene.own;
    }
    if (!scene.waiting.empty() || scene.completed.empty())
      throw std::runtime_error{"broke fairness"};
  }

 private:
  std::map<std::uint64_t, std::tuple<Kind, std::uint64_t, Seen>> events_;
};

struct Example {
  std::string name;
  std::string (*properties)(const Scene&);
  // A script for each player. "take:2!" is abandoned, and "take:2?" is withdrawn unless serviced
  // at once. "*" repeats the step before it until the other players have finished.
  std::vector<std::string> scripts;
  std::vector<std::pair<std::string, std::string>>
      vital;  // Rules, and the property that each keeps.
};

const std::vector<Example> examples{
    {"alarm_clock",
     alarm_clock,
     {"sleep:1 sleep:0", "sleep:2! sleep:1", "sleep:9? tick! tick", "tick *"},
     {{"tick OPERATIONS EXCLUDE sleep OPERATIONS", "exclusion"},
      {"FOR EACH s IN sleep: now >= (now AT request|s) + s.ticks", "constraint"}}},
    {"resource_pool",
     resource_pool,
     {"take:3 give:3", "take:1 give:1! give:1 take:4? ", "take:2! take:2 give:2", "take:1 give:1"},
     {{"ALWAYS spare >= 0 AND spare <= tools", "invariant"},
      {"SERVICE EACH t IN take FIRST-COME-FIRST", "fairness"}}},
    {"readers_and_writers",
     readers_and_writers,
     {"read read", "read write", "read! read", "read write?", "write! read"},
     {{"write OPERATIONS EXCLUDE users OPERATIONS", "exclusion"},
      {"ALWAYS active(read) <= 3", "invariant"},
      {"SERVICE EACH u IN users IF req(u) IS TRUE", "fairness"}}},
    {"bounded_buffer",
     bounded_buffer,
     {"put put put", "put! put", "get get?", "get! get get get"},
     {{"put OPERATIONS EXCLUDE EACH OTHER", "exclusion"},
      {"ALWAYS filled >= 0 AND filled <= slots", "invariant"}}},
    {"disk_head",
     disk_head,
     {"seek:50 seek:10", "seek:199 seek:50!", "seek:0 seek:70?", "seek:50 seek:120"},
     {{"seek OPERATIONS EXCLUDE EACH OTHER", "exclusion"},
      {"FOR EACH s IN seek: -((s.track - head - 1 + tracks) MOD tracks)", "priority"}}}};

void take_step(Ruled& ruled, const std::string& step) {
  const std::size_t colon = step.find(':');
  const auto argument = colon != std::string::npos
                            ? std::optional<std::int64_t>{std::stoi(step.substr(colon + 1))}
                            : std::nullopt;
  auto operation = ruled.request(step.substr(0, step.find_first_of(":!?")), argument,
                                 step.ends_with('?') ? 0s : troupe::Duration::forever());
  troupe::yield();
  if (operation)
    step.ends_with('!') || step.ends_with('?') ? operation->abandon() : operation->complete();
}

troupe::testing::Exploration explore_example(const Example& example, const std::string& text,
                                             troupe::testing::Strategy strategy) {
  const auto specification = sysl::Specification::parse(text);
  const auto program = [&] {
    const auto tape = std::make_shared<Tape>();
    const troupe::Observation observation{tape};
    Ruled ruled{specification};
    std::size_t finished = 0;
    std::vector<Program> players;
    players.reserve(example.scripts.size());
    for (const std::string& script : example.scripts) {
      players.emplace_back([&] {
        std::istringstream steps{script};
        for (std::string step, last; steps >> step; last = step) {
          if (step != "*") take_step(ruled, step);
          while (step == "*" && finished + 1 < example.scripts.size())
            take_step(ruled, last), sleep_for(1s);
        }
        ++finished;
      });
    }
    together(players);
    tape->judge(example.properties);
  };
  return troupe::testing::explore(program, {.strategy = strategy, .schedules = 1000});
}

class SyslExample : public testing::TestWithParam<Example> {};

TEST_P(SyslExample, PassesTheCheck) {
  EXPECT_EQ(sysl::Specification::parse(example_rules(GetParam().name))
                .check({.states = 6000})
                .findings.size(),
            0);
}

TEST_P(SyslExample, KeepsItsPropertiesUnderTheExplorer) {
  REQUIRE_FIBERS();
  using enum troupe::testing::Strategy;
  for (const auto strategy : {random, priority, bounded}) {
    const auto exploration = explore_example(GetParam(), example_rules(GetParam().name), strategy);
    EXPECT_TRUE(exploration) << exploration;
  }
}

TEST_P(SyslExample, IsCaughtWithoutAVitalRule) {
  REQUIRE_FIBERS();
  for (const auto& [rule, property] : GetParam().vital) {
    std::string text = example_rules(GetParam().name);
    text.erase(text.find(rule), rule.size());
    EXPECT_THAT(explore_example(GetParam(), text, troupe::testing::Strategy::random).summary,
                testing::HasSubstr("broke " + property))
        << rule;
  }
}

INSTANTIATE_TEST_SUITE_P(Each, SyslExample, testing::ValuesIn(examples),
                         [](const auto& test) { return test.param.name; });

}  // namespace
