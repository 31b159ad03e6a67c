#include <rapidcheck.h>

#include <map>
#include <ranges>
#include <set>

#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;

std::string resolved(const troupe::ExceptionTree& tree, const Body& give, const Body& take) {
  return thrown_at_both<troupe::Aborted>(pair(give, take).exceptions(tree).build())
      .cause()
      .exception();
}

struct HardJam : Jam {};
struct Brownout : PowerCut {};

TEST(Resolution, AnExceptionMapsToTheDeepestNodeThatItIsOrDerivesFrom) {
  everywhere(
      [] {
        EXPECT_EQ(resolved(faults(), raise<HardJam>, stay), "jam");
        EXPECT_EQ(resolved(faults(), raise<DeviceFault>, stay), "device");
        EXPECT_EQ(resolved(faults(), raise<Brownout>, stay), "power_cut");
        EXPECT_EQ(resolved(faults(), raise<std::bad_alloc>, stay), "universal");
        EXPECT_EQ(resolved(faults(), raise<int>, stay), "universal");
        const auto flat = troupe::ExceptionTree{}.add<DeviceFault>("device").add<Jam>("jam");
        EXPECT_EQ(resolved(flat, raise<HardJam>, stay), "jam");
      },
      2);
}

TEST(Resolution, ConcurrentFaultsMeetAtTheirCombinationOrCommonAncestor) {
  everywhere([] {
    const auto tree = faults().combine<BlankLost, Jam, Slip>();
    EXPECT_EQ(resolved(faults(), raise<Jam>, raise<Slip>), "device");
    EXPECT_EQ(resolved(tree, raise<Slip>, raise<HardJam>), "blank_lost");
    EXPECT_EQ(resolved(tree, raise<Jam>, raise<HardJam>), "jam");
    EXPECT_EQ(resolved(tree, raise<Jam>, raise<PowerCut>), "universal");
  });
}

TEST(Resolution, BuiltInExceptionsCanBePlacedInTheTree) {
  simulated([] {
    const auto handover = pair(stay, stay)
                              .exceptions(faults().add<troupe::Timeout, DeviceFault>("timeout"))
                              .deadline(1s)
                              .on<DeviceFault>(both("h"));
    EXPECT_EQ(play_both(handover.build()), "recovered by h");
  });
}

TEST(Resolution, EveryOriginalIsKeptWithItsRole) {
  everywhere([] {
    const auto aborted = thrown_at_both<troupe::Aborted>(pair(raise<Slip>, raise<HardJam>).build());
    const auto originals = aborted.cause().originals();
    ASSERT_THAT(summary(originals), ElementsAre("giver: slip", "taker: jam"));
    EXPECT_TRUE(originals[1].is<HardJam>());
    EXPECT_THROW(std::rethrow_exception(originals[0].error), Slip);
    EXPECT_TRUE(aborted.is<DeviceFault>() && aborted.is("device") &&
                aborted.is<troupe::Universal>());
    EXPECT_FALSE(aborted.is<Jam>() || aborted.is<PowerCut>() || aborted.is("unheard of"));
    EXPECT_STREQ(aborted.what(), R"(handover aborted on "device" (role "giver": device fault; )"
                                 R"(role "taker": device fault))");
  });
}

TEST(Resolution, AnUndeclaredExceptionCanStillBeRecognised) {
  everywhere([] {
    const auto aborted = thrown_at_both<troupe::Aborted>(pair(raise<std::bad_cast>, stay).build());
    EXPECT_TRUE(aborted.is<std::bad_cast>());
    EXPECT_FALSE(aborted.is<std::bad_alloc>());
  });
}

TEST(Resolution, AnApplicationsFunctionReplacesTheTreeAndSeesOneOrder) {
  everywhere([] {
    const auto last = faults().resolve_with([](auto raised) { return raised.back().exception; });
    EXPECT_EQ(resolved(last, raise<Jam>, raise<Slip>), "slip");
    const auto wrong = faults().resolve_with([](auto) { return "typo"; });
    const auto aborted =
        thrown_at_both<troupe::Aborted>(pair(raise<Jam>, stay).exceptions(wrong).build());
    EXPECT_EQ(aborted.cause().exception(), "universal");
    EXPECT_THAT(aborted.what(), HasSubstr(R"(the resolver returned "typo", which is not in)"));
  });
}

TEST(Resolution, AStopThatComesWhileResolvingIsIncluded) {
  simulated([] {
    const auto slow = faults().resolve_with([](auto raised) {
      sleep_for(2s);
      return raised.back().exception;
    });
    const Interaction handover = pair(raise<Jam>, stay).exceptions(slow).build();
    EXPECT_EQ(play_both(handover, {[&] {
                          sleep_for(1s);
                          EXPECT_TRUE(handover.request_stop());
                        }}),
              "aborted on stopped");
  });
}

// Node 0 is the root, and every other node's parent has a lower number.
struct Model {
  std::vector<std::size_t> parents{0};
  std::map<std::set<std::size_t>, std::size_t> combinations;
  std::set<std::size_t> handled;

  [[nodiscard]] bool is_within(std::size_t node, std::size_t ancestor) const {
    while (node > ancestor) node = parents[node];
    return node == ancestor;
  }
  [[nodiscard]] std::size_t resolve(const std::set<std::size_t>& raised) const {
    if (combinations.contains(raised)) return combinations.at(raised);
    for (std::size_t node = parents.size() - 1;; --node) {
      if (std::ranges::all_of(raised, [&](std::size_t each) { return is_within(each, node); })) {
        return node;
      }
    }
  }
  [[nodiscard]] std::string outcome(const std::set<std::size_t>& raised) const {
    const std::size_t node = resolve(raised);
    for (const std::size_t handler : std::views::reverse(handled)) {
      if (is_within(node, handler)) return "recovered by " + name(handler);
    }
    return "aborted on " + name(node);
  }
  static std::string name(std::size_t node) {
    return node == 0 ? "universal" : std::to_string(node);
  }
};

std::size_t below(std::size_t limit) {
  return *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, limit));
}

std::string play_raising(const Model& model, const std::vector<std::size_t>& raised) {
  troupe::ExceptionTree tree;
  for (std::size_t node = model.parents.size() - 1; node > 0; --node) {
    tree.add(Model::name(node), Model::name(model.parents[node]));
  }
  for (const auto& [members, result] : model.combinations) {
    std::vector<std::string> names;
    for (const std::size_t member : members) names.push_back(Model::name(member));
    tree.combine(Model::name(result), names);
  }
  auto definition = troupe::define("random").exceptions(tree);
  std::vector<troupe::Role<>> roles;
  for (const std::size_t node : raised) {
    roles.emplace_back("role " + std::to_string(roles.size()));
    definition.role(roles.back(), [node](Act&) { throw troupe::Fault{Model::name(node)}; });
  }
  for (const std::size_t node : model.handled) {
    auto handler = troupe::handler(Model::name(node));
    for (const auto& role : roles) handler.role(role, idle);
    definition.on(Model::name(node), handler);
  }
  const Interaction interaction = definition.build();
  Journal outcomes;
  std::vector<Program> players;
  players.reserve(roles.size());
  for (const auto& role : roles)
    players.emplace_back([&] { outcomes.add(outcome_of(interaction, role)); });
  together(players);
  EXPECT_THAT(outcomes.entries(), testing::Each(outcomes.entries().front()));
  return outcomes.entries().front();
}

TEST(Resolution, AgreesWithASimpleModelInAnyOrderOfRaising) {
  REQUIRE_FIBERS();
  EXPECT_TRUE(rc::check([] {
    Model model;
    const std::size_t nodes = 2 + below(8);
    while (model.parents.size() < nodes) model.parents.push_back(below(model.parents.size()));
    for (std::size_t i = below(4); i > 0; --i) model.handled.insert(below(nodes));
    for (std::size_t i = below(12); i > 0; --i) {
      const std::set members{below(nodes), below(nodes), below(nodes)};
      if (members.size() > 1) model.combinations.emplace(members, below(nodes));
    }
    std::vector<std::size_t> raised(1 + below(4));
    for (std::size_t& node : raised) node = below(nodes);
    std::string outcome;
    troupe::testing::simulate({.seed = below(1000)},
                              [&] { outcome = play_raising(model, raised); });
    RC_ASSERT(outcome == model.outcome({raised.begin(), raised.end()}));
  }));
}

struct BeltJam : std::runtime_error {
  using runtime_error::runtime_error;
};
struct VendorError : std::exception {};
struct VendorJam : VendorError, BeltJam {
  using BeltJam::BeltJam;
};

struct Tagged {
  virtual ~Tagged() = default;
};
struct BeltSlip : std::runtime_error {
  using runtime_error::runtime_error;
};
struct JamAndSlip : Tagged, virtual BeltJam, BeltSlip {
  JamAndSlip() : BeltJam{"belt 3 stalled"}, BeltSlip{"belt 3 slipped"} {}
};

TEST(Resolution, AnExceptionWithTwoBasesOfOneKindHasTheMessageOfTheFirst) {
  const auto stall = [](Act&) { throw JamAndSlip{}; };
  const auto aborted = thrown_at_both<troupe::Aborted>(pair(stall, idle).build());
  EXPECT_EQ(aborted.cause().raised()[0].message, "belt 3 stalled");
}

TEST(Resolution, AnExceptionWithTwoStandardBasesKeepsItsMessage) {
  const auto stall = [](Act&) { throw VendorJam{"belt 3 stalled"}; };
  for (const auto& tree : {troupe::ExceptionTree{}.add<BeltJam>("jam"), troupe::ExceptionTree{}}) {
    const auto aborted =
        thrown_at_both<troupe::Aborted>(pair(stall, idle).exceptions(tree).build());
    EXPECT_EQ(aborted.cause().raised()[0].message, "belt 3 stalled");
  }
}

}  // namespace
