#include <numeric>
#include <set>

#include "cluster/three_banks.hpp"
#include "cluster/two_nodes.hpp"
#include "support/captured_log.hpp"
#include "support/count.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

TEST(Exploration, ThreeNodesAgreeWhicheverLosesItsLinkOrIsLostAtAnyWrite) {
  const CapturedLog quiet;
  const auto schedules = static_cast<std::uint64_t>(count_from("TROUPE_CLUSTER_SCHEDULES", 600));
  for (const bool full : {false, true}) {
    for (const std::size_t faults : {1U, 2U}) {
      const troupe::testing::Exploration exploration =
          explore_three_banks(full, schedules / 4, faults);
      EXPECT_TRUE(exploration) << exploration;
      EXPECT_THAT(exploration.summary, HasSubstr("placings of faults"));
    }
  }
}

TEST(Exploration, FindsABugPlantedInTheCommitAndReplaysIt) {
  const Process::Result found = run_program({PROGRAMS "/planted_commit_bug"});
  ASSERT_EQ(found.status, 1) << found.out << found.err;
  EXPECT_THAT(found.out, testing::AllOf(HasSubstr("the nodes disagree"), HasSubstr("\nA node ")));
  const std::size_t token = found.out.find("TROUPE_REPLAY=");
  const Process::Result again =
      run_program({"env", found.out.substr(token, found.out.size() - token - 1),
                   PROGRAMS "/planted_commit_bug"});
  EXPECT_THAT(again.out, testing::StartsWith("Schedule 1 failed"));
}

// Each play of the visitor's comes after its node has closed the log, so it starts from a snapshot,
// which the busy pair have had written at some step of theirs.
TEST(Exploration, ANodeThatStartsFromASnapshotComesToTheSameDecisions) {
  const CapturedLog quiet;
  const troupe::Channel<int> values{"values", 2};
  const auto program = [&] {
    Node a{{}, {.name = "a", .lease = 2s}};
    Node b{{}, {.name = "b", .lease = 2s}};
    Node c{{}, {.name = "c", .lease = 2s}};
    const auto send = [&](Act& act) {
      act.on_undo([] {});
      for (int value = 0; value < 4; ++value) act.send(values, value);
    };
    const auto receive = [&](Act& act) {
      for (int value = 0; value < 3; ++value) EXPECT_EQ(act.receive(values), value);
      sleep_for(170ms);
    };
    const Interaction inner = pair(send, receive, "inner").build();
    const auto jam_once = [](Act& act) {
      if (act.attempt() == 1) throw Jam{};
    };
    const Interaction outer =
        pair(then(enter(inner, giver), jam_once), enter(inner, taker))
            .assertion(taker, [] { return true; })
            .on<Jam>(both("again").rollback_first().retry({.times = 1, .backoff = 30ms}))
            .build();
    const auto bind = [&](Node& node) {
      static_cast<void>(node.bind(inner, values));
      return node.bind(outer);
    };
    const auto repeat = [](const Interaction& own, const troupe::Role<>& role, int runs,
                           troupe::Duration pause) {
      return [=] {
        for (int run = 0; run < runs; ++run) {
          sleep_for(pause);
          EXPECT_EQ(outcome_on_node(own, role), "recovered by again");
        }
      };
    };
    together({repeat(bind(a), giver, 33, 0s), repeat(bind(b), taker, 30, 0s),
              repeat(bind(c), taker, 3, 3700ms)});
  };
  simulated(program, count_from("TROUPE_CLUSTER_SEEDS", 5));
}

// A run's id begins with the revision in which its cast formed.
class RevisionOfEachRun final : public troupe::Observer {
 public:
  void on_event(const troupe::Event& event) noexcept override {
    if (event.kind == troupe::Event::Kind::run_started)
      revisions.insert(std::stoll(std::string{event.cluster_run}));
  }

  std::set<std::int64_t> revisions;
};

std::int64_t fewest_transactions_of_a_run(std::optional<troupe::Duration> run_timeout) {
  const auto runs = std::make_shared<RevisionOfEachRun>();
  const troupe::Observation observation{runs};
  Node a{{}, {.name = "a"}};
  Node b{{}, {.name = "b", .run_timeout = run_timeout}};
  const Sides sides = bind_both(a, b, pair(idle, idle));
  for (int run = 0; run < 10; ++run) EXPECT_EQ(play_both(sides), "normal");
  std::vector<std::int64_t> steps;
  std::adjacent_difference(runs->revisions.begin(), runs->revisions.end(),
                           std::back_inserter(steps));
  return *std::min_element(steps.begin() + 1, steps.end());
}

TEST(Exploration, TheLastToEnrolSavesItsConfirmationUnlessARunTimeoutApplies) {
  simulated([] { EXPECT_EQ(fewest_transactions_of_a_run(std::nullopt), 5); }, 5);
  simulated([] { EXPECT_EQ(fewest_transactions_of_a_run(4s), 6); }, 5);
}

TEST(Exploration, APlayerThatIsAlertedAsItsEnrolmentConfirmsTheCastIsNeverLostToItsPartner) {
  const auto program = [] {
    Node a{{}, {.name = "a"}};
    Node b{{}, {.name = "b"}};
    const Sides sides = bind_both(a, b, pair(idle, idle));
    EXPECT_EQ(play_both(sides), "normal");
    troupe::Runtime runtime;
    std::string partners_outcome;
    const troupe::Player partner = runtime.spawn("giver", [&] {
      partners_outcome = outcome_on_node(sides.giving, giver, {.entry_deadline = 1s});
    });
    bool has_left = false;
    const troupe::Player hesitant = runtime.spawn("taker", [&] {
      try {
        sides.taking.play(taker);
      } catch (const troupe::Alerted&) {
        has_left = true;
      }
    });
    troupe::yield();
    hesitant.alert();
    hesitant.join();
    partner.join();
    EXPECT_EQ(partners_outcome, has_left ? "rejected" : "normal");
  };
  simulated(program, 100);
}

// The taker comes last and has no entry deadline, so its enrolment confirms the cast.
TEST(Exploration, NodesAgreeAtAnyLossWhenAnEnrolmentConfirmsTheCast) {
  const CapturedLog quiet;
  const auto program = [] {
    Node a{{}, {.name = "a", .lease = 2s}};
    Node b{{}, {.name = "b", .lease = 2s}};
    Atomic<int> given{0};
    Atomic<int> taken{0};
    const Sides sides = bind_both(a, b, pair(add_to(given), add_to(taken)));
    troupe::Runtime runtime;
    runtime.spawn("taker", [&] {
      for (;;) {
        sleep_for(50ms);
        if (outcome_on_node(sides.taking, taker) == "cut off") sleep_for(1s);
      }
    });
    for (int run = 0; run < 2; ++run) outcome_on_node(sides.giving, giver, {.entry_deadline = 1s});
    sleep_for(20s);  // Until both have joined again, and settled any doubt.
    if (given.get() != taken.get()) throw std::logic_error{"the nodes disagree"};
  };
  const auto schedules = static_cast<std::uint64_t>(count_from("TROUPE_CLUSTER_SCHEDULES", 600));
  const auto exploration =
      troupe::testing::explore(program, {.schedules = schedules / 4, .lose_nodes_and_links = true});
  EXPECT_TRUE(exploration) << exploration;
}

// On the simulated clock these figures are exact.
TEST(Exploration, ASurvivorStopsItsRoleWithinTheLeaseOrTheRunTimeoutOfAnyLoss) {
  const CapturedLog quiet;
  for (const std::chrono::milliseconds limit : {2000ms, 200ms}) {
    int losses = 0;
    const auto program = [&] {
      std::optional<troupe::TimePoint> made_safe;
      const auto make_safe = [&] { made_safe = made_safe.value_or(troupe::now()); };
      Node a{{}, {.name = "a", .lease = 2s, .make_safe = make_safe}};
      Node b{{}, {.name = "b", .lease = 2s, .run_timeout = limit}};
      const auto move_for_a_while = [&](Act&) {
        try {
          sleep_for(limit * 2);
        } catch (const troupe::Interrupted&) {
          if (!made_safe) throw;
          ++losses;
          // The other made itself safe at four fifths of the limit after the last of its writes
          // that it saw arrive. One more, an eighth of the limit later, may have arrived unseen.
          EXPECT_LE(troupe::now() - *made_safe, limit / 5 + limit / 8);
          throw;
        }
      };
      const Sides sides = bind_both(a, b, pair(idle, move_for_a_while).deadline(1min));
      together({[&] { outcome_on_node(sides.giving, giver, {.entry_deadline = 1s}); },
                [&] { outcome_on_node(sides.taking, taker, {.entry_deadline = 1s}); }});
    };
    const auto exploration =
        troupe::testing::explore(program, {.schedules = 150, .lose_nodes_and_links = true});
    EXPECT_TRUE(exploration) << exploration;
    EXPECT_GT(losses, 0);
  }
}

}  // namespace
