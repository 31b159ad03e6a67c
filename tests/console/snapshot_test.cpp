#include <semaphore>

#include "support/captured_log.hpp"
#include "watching.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::Field;
using testing::IsEmpty;
using Obstacle = Snapshot::Queue::Obstacle;
using State = Snapshot::Player::State;

// Of a simulation in which those players have had five seconds to come to a standstill.
Snapshot standstill_of(const std::vector<std::pair<std::string, Program>>& players) {
  troupe::Runtime runtime;
  for (const auto& [name, program] : players) runtime.spawn(name, program);
  sleep_for(5s);
  return troupe::take_snapshot();
}

Program playing(const Interaction& interaction, const troupe::Role<>& role,
                const troupe::Key& key = {}) {
  return [=] { static_cast<void>(outcome_of(interaction, role, {.key = key})); };
}

std::vector<std::string> values_of(const std::vector<Snapshot::Signal>& signals) {
  std::vector<std::string> values;
  values.reserve(signals.size());
  for (const Snapshot::Signal& signal : signals) values.push_back(signal.name + "=" + signal.value);
  return values;
}

TEST(SimulatedSnapshot, HasEachRunWithItsStageAndRolesAndWhatEachPlayerWaitsFor) {
  REQUIRE_FIBERS();
  simulated([] {
    troupe::Input<int> height{"height", 0};
    const Body lift = [&](Act&) {
      sleep_for(2s);
      troupe::wait_until([&] { return height.get() > 100; });
    };
    const Interaction handover = pair(raise<Jam>, idle).on<Jam>(both("make safe", lift)).build();
    const auto creep = [&] {
      sleep_for(4s);
      height.publish(7);
    };
    const Snapshot snapshot = standstill_of({{"table", playing(handover, giver, "left")},
                                             {"arm", playing(handover, taker, "left")},
                                             {"plant", creep}});
    ASSERT_EQ(snapshot.runs.size(), 1);
    const Snapshot::Run& run = snapshot.runs.front();
    const Snapshot::Player& table = player_named(snapshot, "table");
    EXPECT_EQ(std::tie(run.interaction, run.key, run.stage, run.step),
              std::tuple("handover", "left", "make safe", "playing"));
    EXPECT_EQ(run.roles.at(0).player, table.id);
    EXPECT_TRUE(run.roles.at(0).is_playing && !run.roles.at(1).is_playing);
    EXPECT_THAT(values_of(table.signals), ElementsAre("height=7"));
    EXPECT_EQ(table.waited, 3s);
    EXPECT_EQ(player_named(snapshot, "arm").waits_for, "the other roles");
    EXPECT_EQ(player_named(snapshot, "arm").waited, 5s);
    EXPECT_EQ(find_player(snapshot, "plant"), nullptr);
    EXPECT_THAT(snapshot.queues, IsEmpty());
  });
}

TEST(SimulatedSnapshot, CallsTheFirstStageTheBody) {
  REQUIRE_FIBERS();
  simulated([] {
    const Interaction handover = pair([](Act&) { wait_to_be_interrupted(); }, idle).build();
    const Snapshot snapshot = standstill_of(
        {{"table", playing(handover, giver, "left")}, {"arm", playing(handover, taker, "left")}});
    EXPECT_EQ(snapshot.runs.at(0).stage, "body");
  });
}

TEST(SimulatedSnapshot, SaysWhichRoleIsMissingOrWhichRunIsAhead) {
  REQUIRE_FIBERS();
  simulated([] {
    const Interaction handover = pair(stay, stay).build();
    const Snapshot snapshot = standstill_of({{"alone", playing(handover, giver, 1)},
                                             {"first", playing(handover, giver, 2)},
                                             {"second", playing(handover, giver, 2)},
                                             {"arm", playing(handover, taker, 2)}});
    ASSERT_EQ(snapshot.queues.size(), 2);
    const Snapshot::Queue& lonely = snapshot.queues[0];
    EXPECT_EQ(lonely.obstacle, Obstacle::missing_roles);
    EXPECT_THAT(lonely.lines.at(0).players, ElementsAre(player_named(snapshot, "alone").id));
    EXPECT_THAT(lonely.lines.at(1).players, IsEmpty());
    EXPECT_EQ(player_named(snapshot, "alone").waits_for, "entry to the interaction \"handover\"");
    EXPECT_EQ(snapshot.queues[1].obstacle, Obstacle::earlier_run);
    EXPECT_EQ(snapshot.queues[1].earlier_run, snapshot.runs.at(0).id);
  });
}

TEST(SimulatedSnapshot, NamesTheFalseGuardAndWhatItRead) {
  REQUIRE_FIBERS();
  simulated([] {
    troupe::Input<bool> door{"door", true};
    Atomic<int> blanks{0, "blanks"};
    troupe::Counter orders{0, "orders"};
    const Interaction handover =
        pair(idle, idle)
            .guard([](const Cast&) { return true; })
            .guard([&](const Cast&) { return door.get() && blanks.get() + orders.value() > 5; })
            .build();
    const auto order = [&] {
      sleep_for(3s);
      orders.add(1);
    };
    const auto choose = [&] { static_cast<void>(troupe::play_any({handover.offer(taker)})); };
    for (const Program& arm : {playing(handover, taker), Program{choose}}) {
      const Snapshot snapshot =
          standstill_of({{"table", playing(handover, giver)}, {"arm", arm}, {"clerk", order}});
      const Snapshot::Queue& queue = snapshot.queues.at(0);
      EXPECT_EQ(queue.obstacle, Obstacle::false_guard);
      EXPECT_EQ(queue.guard, "guard 2");
      EXPECT_THAT(queue.objects, testing::UnorderedElementsAre("blanks", "orders"));
      EXPECT_THAT(values_of(queue.signals), ElementsAre("door=true"));
    }
  });
}

TEST(SimulatedSnapshot, NamesTheSwitchThatHoldsARunOrAQueue) {
  REQUIRE_FIBERS();
  simulated([] {
    const troupe::HoldSwitch pause{"pause"};
    const Interaction handover = pair(stay, stay).held_by(pause).build();
    const auto late = [&](const troupe::Role<>& role) {
      return [&] {
        sleep_for(1s);
        pause.hold();
        playing(handover, role, "late")();
      };
    };
    const Snapshot snapshot = standstill_of({{"table", playing(handover, giver)},
                                             {"arm", playing(handover, taker)},
                                             {"late table", late(giver)},
                                             {"late arm", late(taker)}});
    EXPECT_EQ(snapshot.runs.at(0).held_by, "pause");
    EXPECT_EQ(snapshot.queues.at(0).obstacle, Obstacle::hold);
    EXPECT_EQ(snapshot.queues.at(0).held_by, "pause");
  });
}

TEST(SimulatedSnapshot, NamesThePlayerOrRunThatHoldsWhatIsWanted) {
  REQUIRE_FIBERS();
  simulated([] {
    Atomic<int> stock{0, "stock"};
    troupe::Counter orders{0, "orders"};
    troupe::Mutex mutex;
    const Body take_stock = [&](Act& act) {
      stock.set(1);
      stay(act);
    };
    const Interaction handover = pair(take_stock, stay).build();
    const auto hoard = [&] {
      const std::lock_guard guard{mutex};
      troupe::atomically([&] {
        orders.add(1);
        wait_to_be_interrupted();
      });
    };
    const auto later = [](const Program& use) {
      return [use] {
        sleep_for(1s);
        use();
      };
    };
    const Snapshot snapshot =
        standstill_of({{"table", playing(handover, giver)},
                       {"arm", playing(handover, taker)},
                       {"hoarder", hoard},
                       {"reader", later([&] { static_cast<void>(stock.get()); })},
                       {"auditor", later([&] { static_cast<void>(orders.value()); })},
                       {"locker", later([&] { const std::lock_guard guard{mutex}; })}});
    const Snapshot::Player& reader = player_named(snapshot, "reader");
    EXPECT_EQ(reader.waits_for, "a lock on the object \"stock\"");
    EXPECT_EQ(reader.waited, 4s);
    EXPECT_THAT(reader.holders, ElementsAre(Field(&Snapshot::Holder::run, snapshot.runs.at(0).id)));
    for (const char* const name : {"auditor", "locker"}) {
      EXPECT_THAT(
          player_named(snapshot, name).holders,
          ElementsAre(Field(&Snapshot::Holder::player, player_named(snapshot, "hoarder").id)));
    }
  });
}

bool has_waiter(const Snapshot& snapshot, const std::string& waits_for) {
  return std::ranges::count(snapshot.players, waits_for, &Snapshot::Player::waits_for) > 0;
}

TEST(Snapshots, ShowAThreadThatWaitsAndTheThreadThatItWaitsFor) {
  Atomic<int> stock{0, "stock"};
  std::future<int> reader;
  troupe::atomically([&] {
    stock.set(1);
    reader = std::async(std::launch::async, [&] { return stock.get(); });
    const Snapshot snapshot = first_that(troupe::take_snapshot, [](const Snapshot& seen) {
      return has_waiter(seen, "a lock on the object \"stock\"");
    });
    ASSERT_EQ(snapshot.players.size(), 2);
    EXPECT_EQ(snapshot.players[0].state, State::running);
    EXPECT_EQ(snapshot.players[1].holders.at(0).player, snapshot.players[0].id);
  });
  EXPECT_EQ(reader.get(), 1);
  EXPECT_THAT(troupe::take_snapshot().players, IsEmpty());
}

TEST(Snapshots, DoNotWaitForAWorkerThatIsStuckAndNameThePlayerThatHasIt) {
  REQUIRE_FIBERS();
  std::binary_semaphore stuck{0};
  std::binary_semaphore freed{0};
  troupe::Runtime runtime;
  runtime.spawn("sleeper", wait_to_be_interrupted);
  runtime.spawn("hog", [&] {
    stuck.release();
    freed.acquire();
  });
  stuck.acquire();
  const Snapshot snapshot = troupe::take_snapshot();
  freed.release();
  EXPECT_EQ(player_named(snapshot, "hog").state, State::running);
  EXPECT_EQ(player_named(snapshot, "sleeper").state, State::held_up);
  EXPECT_EQ(player_named(snapshot, "sleeper").holders.at(0).player,
            player_named(snapshot, "hog").id);
}

TEST(Snapshots, CanBeTakenOnAWorkerAndByTheThreadThatPollsIt) {
  REQUIRE_FIBERS();
  const auto sees_the_sleeper = [](const Snapshot& seen) {
    return has_waiter(seen, "its sleep to end");
  };
  for (const std::size_t threads : {0U, 1U}) {
    troupe::Runtime runtime{{.threads = threads}};
    runtime.spawn("sleeper", wait_to_be_interrupted);
    Snapshot snapshot;
    runtime.spawn("asker", [&] { snapshot = first_that(troupe::take_snapshot, sees_the_sleeper); })
        .join();
    EXPECT_EQ(player_named(snapshot, "asker").state, State::running);
    EXPECT_EQ(first_that(troupe::take_snapshot, sees_the_sleeper).players.size(), 1);
  }
}

TEST(Snapshots, DoNotCountAComputationAsPartOfTheWaitThatFollowsIt) {
  REQUIRE_FIBERS();
  troupe::Runtime runtime;
  std::atomic<troupe::TimePoint> computed_at{};
  runtime.spawn("thinker", [&] {
    for (const troupe::TimePoint end = troupe::now() + 200ms; troupe::now() < end;)
      computed_at = troupe::now();
    wait_to_be_interrupted();
  });
  const Snapshot snapshot = first_that(troupe::take_snapshot, [](const Snapshot& seen) {
    return has_waiter(seen, "its sleep to end");
  });
  EXPECT_LE(player_named(snapshot, "thinker").waited, troupe::now() - computed_at.load());
}

TEST(Snapshots, HaveEveryPlayerAndRunOfACrowd) {
  REQUIRE_FIBERS();
  constexpr std::size_t runs = 300;
  const Interaction handover = pair(stay, stay).build();
  troupe::Runtime runtime{{.threads = 2}};
  for (std::size_t key = 0; key < runs; ++key) {
    runtime.spawn("table", playing(handover, giver, key));
    runtime.spawn("arm", playing(handover, taker, key));
    runtime.spawn("extra", playing(handover, giver, "crowded"));
  }
  runtime.wait_until_idle();
  const Snapshot snapshot = first_that(troupe::take_snapshot, [](const Snapshot& seen) {
    return std::ranges::count(seen.players, State::held_up, &Snapshot::Player::state) == 0;
  });
  EXPECT_EQ(std::ranges::count(snapshot.players, State::waiting, &Snapshot::Player::state),
            3 * runs);
  EXPECT_EQ(snapshot.runs.size(), runs);
  EXPECT_EQ(snapshot.queues.at(0).lines.at(0).players.size(), 100);
  EXPECT_TRUE(snapshot.queues.at(0).lines.at(0).has_more);
}

// For the sanitizers: players, runs, keys and signals come and go under a stream of snapshots.
TEST(Snapshots, AreSafeBesideEveryKindOfWork) {
  const CapturedLog quiet;
  std::atomic<int> taken{0};
  const std::jthread watcher{[&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); ++taken) static_cast<void>(troupe::take_snapshot());
  }};
  const auto work = [] {
    for (int round = 0; round < 10; ++round) {
      troupe::Input<int> level{"level", 0};
      Atomic<int> stock{0, "stock"};
      const troupe::StopSwitch door{"door"};
      const Interaction inner = pair(raise<Jam>, stay).on<Jam>(both("again")).build();
      const Interaction outer =
          around(inner)
              .stopped_by(door)
              .guard([&](const Cast&) { return stock.get() + level.get() > 2; })
              .build();
      const auto supply = [&] {
        level.publish(1);
        stock.update([](int& count) { ++count; });
      };
      const auto await = [&] { troupe::wait_until([&] { return level.get() > 0; }); };
      EXPECT_EQ(play_both(outer, {await, supply, supply}), "normal");
    }
  };
  while (taken < 200) everywhere(work, 1);
}

class BenchDriver final : public troupe::Driver {
 public:
  BenchDriver() : Driver{"bench"} { serve(level); }
  void read() override {
    if (is_broken) throw std::runtime_error{"unplugged"};
  }
  void write() override {}
  [[nodiscard]] bool blocks() const override { return false; }

  troupe::Input<int> level{"level", 4};
  bool is_broken = false;
};

TEST(Snapshots, HaveTheSignalsSwitchesQuestionsAndScansThatExist) {
  const CapturedLog quiet;
  {
    BenchDriver driver;
    const troupe::Output<bool> lamp{"lamp"};
    troupe::Scan scan{driver, {.period = 1h}};
    const troupe::StopSwitch door{"door"};
    const troupe::Operator person{"foreman"};
    door.trip("opened");
    EXPECT_TRUE(scan.step());
    driver.is_broken = true;
    EXPECT_FALSE(scan.step());
    auto answer = std::async(std::launch::async, [&] { return person.ask("Go on?", {"yes"}); });
    const Snapshot snapshot = first_that(
        troupe::take_snapshot, [](const Snapshot& seen) { return !seen.questions.empty(); });
    EXPECT_TRUE(person.answer(snapshot.questions.at(0).number, "yes"));
    EXPECT_EQ(answer.get(), "yes");
    EXPECT_EQ(snapshot.questions.at(0).person, "foreman");
    EXPECT_THAT(values_of(snapshot.signals), ElementsAre("level=", "lamp=false"));
    EXPECT_TRUE(snapshot.signals.at(0).is_stale && snapshot.signals.at(1).is_output);
    EXPECT_EQ(snapshot.switches.at(0).reason, "opened");
    const Snapshot::Scan& shown = snapshot.scans.at(0);
    EXPECT_EQ(std::tie(shown.driver, shown.scans, shown.failures, shown.has_failed),
              std::tuple("bench", 1, 1, true));
  }
  const Snapshot after = troupe::take_snapshot();
  EXPECT_EQ(
      after.signals.size() + after.switches.size() + after.questions.size() + after.scans.size(),
      0);
}

}  // namespace
