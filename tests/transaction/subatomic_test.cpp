#include <map>

#include "support/handover.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::atomically;
using troupe::TransactionId;

// Shows its protected members, and records its hooks by the names given to transactions.
class Probe final : public troupe::Subatomic {
 public:
  Probe() : Subatomic{"probe"} {}
  ~Probe() override { retire(); }
  Probe(const Probe&) = delete;
  Probe& operator=(const Probe&) = delete;

  using Subatomic::Readiness;
  using Subatomic::seize;
  using Subatomic::when;

  void visit_as(const std::string& name) {
    const auto seizure = seize();
    names_.emplace(seizure.transaction(), name);
  }
  void open() {
    when([](const TransactionId&) { return true; }, [&](const TransactionId&) { is_open = true; });
  }
  void pass() {
    when([&](const TransactionId&) { return is_open; }, [](const TransactionId&) {});
  }

  std::vector<std::string> hooks;
  bool is_open = false;

 private:
  [[nodiscard]] std::string name_of(const TransactionId& id) const {
    return names_.contains(id) ? names_.at(id) : "?";
  }
  void on_commit(const TransactionId& id) noexcept override {
    hooks.push_back("commit " + name_of(id));
  }
  void on_abort(const TransactionId& id,
                const std::optional<TransactionId>& heir) noexcept override {
    hooks.push_back("abort " + name_of(id) + (heir ? " to " + name_of(*heir) : ""));
  }
  void on_nested_commit(const TransactionId& child, const TransactionId& parent) noexcept override {
    hooks.push_back("pass " + name_of(child) + " to " + name_of(parent));
  }

  std::map<TransactionId, std::string> names_;
};

TransactionId own_id() {
  const std::optional<TransactionId> id = TransactionId::current();
  return id ? *id : throw std::logic_error{"not in a transaction"};
}

TEST(Subatomic, HooksRunAtEveryLevelWithChildrenFirst) {
  Probe probe;
  atomically([&] {
    probe.visit_as("top");
    undone([&] {
      probe.visit_as("child");
      atomically([&] { probe.visit_as("grandchild"); });
    });
    atomically([] {});
  });
  undone([&] { atomically([&] { probe.visit_as("only"); }); });
  EXPECT_THAT(probe.hooks, ElementsAre("pass grandchild to child", "abort child to top",
                                       "commit top", "pass only to ?", "abort ?"));
}

TEST(Subatomic, CommitHooksComeInTimestampOrder) {
  everywhere([] {
    Probe probe;
    std::array<std::pair<std::uint64_t, std::string>, 4> commits;
    const auto visitor = [&](std::size_t i) {
      return [&, i] {
        atomically([&] { probe.visit_as(std::to_string(i)); });
        commits.at(i) = {troupe::last_commit_timestamp(), "commit " + std::to_string(i)};
      };
    };
    together({visitor(0), visitor(1), visitor(2), visitor(3)});
    std::ranges::sort(commits);
    EXPECT_THAT(probe.hooks, ElementsAre(commits[0].second, commits[1].second, commits[2].second,
                                         commits[3].second));
  });
}

TEST(Subatomic, TheShortLockExcludesAndPauseLetsGoOfIt) {
  everywhere([] {
    Probe probe;
    int turn = 0;
    const auto take_turns = [&](int own) {
      return [&, own] {
        atomically([&] {
          for (int round = 0; round < 5; ++round) {
            auto seizure = probe.seize();
            while (turn % 3 != own) seizure.pause();
            const int seen = turn;
            troupe::yield();
            turn = seen + 1;
          }
        });
      };
    };
    together({take_turns(0), take_turns(1), take_turns(2)});
    EXPECT_EQ(turn, 15);
  });
}

// The deadlock: a paused player wants the lock back from one that waits for something it holds.
TEST(Subatomic, AHolderCanWaitForNothingElseSoAPausedPlayerAlwaysResumes) {
  Probe probe;
  Probe other;
  Atomic<int> value;
  troupe::Mutex mutex;
  troupe::Semaphore semaphore;
  const std::vector<Program> waits{[&] { other.open(); },        [&] { probe.open(); },
                                   [&] { value.set(1); },        [&] { mutex.lock(); },
                                   [&] { semaphore.acquire(); }, [&] { sleep_for(1s); }};
  atomically([&] {
    auto seizure = probe.seize();
    for (const Program& wait : waits) {
      EXPECT_THAT(message_from<troupe::UsageError>(wait),
                  HasSubstr("has seized a subatomic object"));
    }
    seizure.release();
    value.set(1);
    EXPECT_THROW(seizure.pause(), troupe::UsageError);
  });
}

TEST(Subatomic, AnEndingTransactionDoesNotWaitForPausedPlayers) {
  REQUIRE_FIBERS();
  EXPECT_TRUE(troupe::testing::explore(
      [] {
        Probe first;
        Probe second;
        together({[&] { atomically([&] { first.open(), second.pass(); }); },
                  [&] { atomically([&] { second.open(), first.pass(); }); }});
      },
      {.strategy = troupe::testing::Strategy::exhaustive, .schedules = 5000}));
}

TEST(Subatomic, SeizingOutsideATransactionIsRefused) {
  const Probe probe;
  EXPECT_THAT(message_from<troupe::UsageError>([&] { static_cast<void>(probe.seize()); }),
              HasSubstr("seizes \"probe\" outside a transaction"));
}

TEST(Subatomic, SeizeAndWhenAreCheckpointsEvenIfTheyNeedNotWait) {
  Probe probe;
  troupe::this_player().alert();
  EXPECT_THROW(probe.open(), troupe::Alerted);
  troupe::this_player().alert();
  EXPECT_THROW(atomically([&] { probe.visit_as("x"); }), troupe::Alerted);
  EXPECT_FALSE(probe.is_open);
}

TEST(Subatomic, APausedRoleIsInterruptedAndLeavesTheObjectFree) {
  everywhere([] {
    Probe probe;
    EXPECT_EQ(play_both(pair([&](Act&) { probe.pass(); }, raise<Jam>).build()), "aborted on jam");
    probe.open();
    probe.pass();
  });
}

TEST(Subatomic, ACycleThroughABlockerAndALockHasOneVictimTheYoungest) {
  simulated([] {
    Probe probe;
    Atomic<int> value{0, "value"};
    std::vector<TransactionId> blocker;
    const auto younger = [&] {
      value.set(1);
      probe.when([&](const TransactionId&) { return Probe::Readiness::unless(blocker); },
                 [](const TransactionId&) {});
    };
    together({holding(0s, 5s,
                      [&] {
                        blocker = {own_id()};
                        sleep_for(5s);
                        value.set(2);
                      }),
              lasting(1s, 5s, [&] {
                EXPECT_THAT(message_from<troupe::Deadlock>([&] { atomically(younger); }),
                            HasSubstr("waits to use \"probe\", blocked by player \"p0\", which "
                                      "waits to write \"value\""));
              })});
    EXPECT_EQ(value.get(), 2);
  });
}

TEST(Subatomic, AnObjectMayBeDestroyedBeforeItsTransactionEnds) {
  Probe survivor;
  atomically([&] {
    std::make_unique<Probe>()->visit_as("gone");
    survivor.visit_as("top");
  });
  EXPECT_THAT(survivor.hooks, ElementsAre("commit top"));
}

TEST(TransactionIds, AreCommittedOnlyWhenAllTheirAncestorsAre) {
  EXPECT_EQ(TransactionId::current(), std::nullopt);
  const TransactionId child = atomically([] {
    TransactionId inner = atomically(own_id);
    EXPECT_FALSE(inner.committed() || inner.aborted());
    EXPECT_EQ(inner.parent(), own_id());
    EXPECT_TRUE(own_id().encloses(inner));
    EXPECT_FALSE(inner.encloses(own_id()));
    return inner;
  });
  EXPECT_TRUE(child.committed());
  std::vector<TransactionId> orphans;
  undone([&] { orphans.push_back(atomically(own_id)); });
  EXPECT_TRUE(orphans.at(0).aborted());
  EXPECT_FALSE(orphans.at(0).committed());
}

TEST(TransactionIds, AreSerializedByCommitUpToTheCommonAncestor) {
  simulated([] {
    std::vector<TransactionId> ids;
    const auto note = [&] { ids.push_back(atomically(own_id)); };
    const auto before = [&](std::size_t a, std::size_t b) {
      return ids.at(a).serialized_before(ids.at(b));
    };
    together({holding(0s, 9s, [&] { note(), note(); }), holding(1s, 5s, note),
              lasting(2s, 2s,
                      [&] {
                        EXPECT_TRUE(before(0, 1));
                        EXPECT_FALSE(before(1, 0) || before(0, 0) || before(0, 2) || before(2, 0));
                      }),
              lasting(6s, 6s, [&] { EXPECT_TRUE(before(2, 0)); })});
    EXPECT_TRUE(before(2, 1));
    EXPECT_FALSE(before(1, 2));
  });
}

}  // namespace
