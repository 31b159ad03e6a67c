#include "files.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;

// An application whose one compensation moves an axis back.
struct Gantry {
  explicit Gantry(const std::string& path) : store{path} {}

  Journal moves;
  int jammed_at = -1;
  troupe::Store store;
  troupe::NamedCompensation<std::string, int> move_back =
      store.compensation<std::string, int>("move back", [this](const std::string& axis, int to) {
        if (to == jammed_at) throw Jam{};
        moves.add(axis + std::to_string(to));
      });
};

const troupe::Role<> mover{"mover"};

void play_solo(const std::string& name, const Body& body, const troupe::Key& key = {}) {
  troupe::define(name).role(mover, body).build().play(mover, {.key = key});
}

// The files as they are in the midst of two runs, one with a nested run that has committed.
std::unique_ptr<Crashed> crash_during_two_runs() {
  const Place place;
  Gantry gantry{place.path};
  std::unique_ptr<Crashed> crashed;
  const Body other = [&](Act& act) {
    act.on_undo(gantry.move_back, "y", 3);
    crashed = std::make_unique<Crashed>(place.path);
  };
  play_solo("done", [&](Act& act) { act.on_undo(gantry.move_back, "z", 0); });
  play_solo(
      "lift",
      [&](Act& act) {
        act.on_undo(gantry.move_back, "x", 1);
        play_solo("grip", [&](Act& inner) { inner.on_undo(gantry.move_back, "x", 2); });
        together({[&] { play_solo("turn", other); }});
      },
      7);
  EXPECT_THAT(after_a_crash(place.path), ElementsAre());
  return crashed;
}

TEST(Restart, LearnsWhichRunsWereUnfinishedAndCompensatesNewestFirst) {
  const auto crashed = crash_during_two_runs();
  EXPECT_THAT(
      after_a_crash(crashed->path),
      ElementsAre(R"(turn() move back["y",3])", R"(lift(7) move back["x",2] move back["x",1])"));
  Gantry gantry{crashed->path};
  EXPECT_EQ(gantry.store.unfinished_runs().at(1).compensations.at(0).interaction, "grip");
  gantry.store.recover();
  gantry.store.recover();
  EXPECT_THAT(gantry.moves.entries(), ElementsAre("y3", "x2", "x1"));
  EXPECT_TRUE(gantry.store.unfinished_runs().empty());
  EXPECT_THAT(after_a_crash(crashed->path), ElementsAre());
}

TEST(Restart, ACrashDuringRecoveryRepeatsOnlyTheCompensationUnderWay) {
  const auto crashed = crash_during_two_runs();
  troupe::Store store{crashed->path};
  std::vector<std::string> left;
  store.compensation<std::string, int>("move back", [&](const std::string&, int to) {
    if (to == 2) left = after_a_crash(crashed->path);
  });
  store.recover();
  EXPECT_THAT(left, ElementsAre(R"(lift(7) move back["x",2] move back["x",1])"));
}

TEST(Restart, ACompensationThatThrowsStaysUntilItsRunIsForgotten) {
  const auto crashed = crash_during_two_runs();
  Gantry gantry{crashed->path};
  gantry.jammed_at = 2;
  EXPECT_THAT(message_from<troupe::Error>([&] { gantry.store.recover(); }),
              HasSubstr("\"move back\": device fault"));
  EXPECT_THAT(gantry.moves.entries(), ElementsAre("y3", "x1"));
  EXPECT_THAT(after_a_crash(crashed->path), ElementsAre(R"(lift(7) move back["x",2])"));
  gantry.store.forget(gantry.store.unfinished_runs().at(0));
  EXPECT_THAT(after_a_crash(crashed->path), ElementsAre());
}

TEST(Restart, RunsNothingIfACompensationIsMissingOrHasChanged) {
  const auto crashed = crash_during_two_runs();
  troupe::Store store{crashed->path};
  EXPECT_THAT(message_from<troupe::UsageError>([&] { store.recover(); }),
              HasSubstr("needs the compensation \"move back\""));
  store.compensation<int>("move back", [](int) { ADD_FAILURE(); });
  EXPECT_THAT(message_from<troupe::UsageError>([&] { store.recover(); }),
              HasSubstr("<string,i32>, but it now takes <i32>"));
  EXPECT_THROW(store.compensation<>("move back", [] {}), troupe::UsageError);
  EXPECT_EQ(store.unfinished_runs().size(), 2);
}

TEST(Restart, ALiveUndoRunsNamedAndPlainCompensationsInOneOrderAndKeepsOnlyThoseThatThrew) {
  everywhere(
      [] {
        const Place place;
        Gantry gantry{place.path};
        gantry.jammed_at = 2;
        const Body move = [&](Act& act) {
          act.on_undo(gantry.move_back, "x", 1);
          act.on_undo([&] { gantry.moves.add("plain"); });
          act.on_undo(gantry.move_back, "x", 2);
          act.on_undo(gantry.move_back, "x", 3);
        };
        EXPECT_EQ(play_both(pair(move, raise<Slip>).build()), "failed on slip");
        EXPECT_THAT(gantry.moves.entries(), ElementsAre("x3", "plain", "x1"));
        EXPECT_THAT(after_a_crash(place.path), ElementsAre(R"(handover() move back["x",2])"));
      },
      5);
}

TEST(Restart, ACompensationThatSwallowsItsDeadlineIsStillOwed) {
  simulated(
      [] {
        const Place place;
        troupe::Store store{place.path};
        const auto careless = store.compensation<>(
            "careless", [] { EXPECT_THROW(sleep_for(1min), troupe::Interrupted); });
        const Body move = [&](Act& act) { act.on_undo({.deadline = 1s}, careless); };
        EXPECT_EQ(play_both(pair(move, raise<Slip>).build()), "failed on slip");
        EXPECT_EQ(store.unfinished_runs().size(), 1);
      },
      2);
}

TEST(Restart, ACompensationThatThrewIsListedRetriedAndForgottenWithoutOne) {
  everywhere(
      [] {
        const Place place;
        Gantry gantry{place.path};
        gantry.jammed_at = 2;
        for (const char* const axis : {"x", "y", "z"}) {
          const Body move = [&](Act& act) {
            act.on_undo(gantry.move_back, axis, 1);
            act.on_undo(gantry.move_back, axis, 2);
            throw Slip{};
          };
          const Body watch = [&](Act&) { static_cast<void>(gantry.store.unfinished_runs()); };
          EXPECT_EQ(play_both(pair(move, watch).build()), "failed on slip");
        }
        const std::vector<troupe::UnfinishedRun> runs = gantry.store.unfinished_runs();
        ASSERT_EQ(runs.size(), 3);
        EXPECT_EQ(runs[1].compensations.size(), 1);
        EXPECT_EQ(runs[1].compensations.at(0).arguments, R"(["y",2])");

        EXPECT_THROW(gantry.store.retry(runs[1]), troupe::Error);
        gantry.jammed_at = -1;
        gantry.store.retry(runs[1]);
        gantry.store.retry(runs[1]);
        gantry.store.forget(runs[0]);
        EXPECT_THAT(after_a_crash(place.path), ElementsAre(R"(handover() move back["x",2])"));
        gantry.store.recover();
        EXPECT_THAT(gantry.moves.entries(), ElementsAre("x1", "y1", "z1", "y2", "x2"));
        EXPECT_THAT(after_a_crash(place.path), ElementsAre());
      },
      5);
}

TEST(Restart, ARunThatIsUnderWayIsNotUnfinishedNorIsOneWhoseRetrySucceeded) {
  const Place place;
  troupe::Store store{place.path};
  int tries = 0;
  const auto lower = store.compensation<>("lower", [&] {
    EXPECT_TRUE(store.unfinished_runs().empty());
    if (++tries == 1) throw Jam{};
  });
  const Body lift = [&](Act& act) {
    act.on_undo({.retry = troupe::Retry{.times = 1}}, lower);
    throw Slip{};
  };
  EXPECT_THROW(play_solo("lift", lift), troupe::Aborted);
  EXPECT_EQ(tries, 2);
  EXPECT_TRUE(store.unfinished_runs().empty());
}

TEST(Restart, NoCommandFollowsACompensationThatCouldNotBeStored) {
  const Place place;
  const auto move_back = Gantry{place.path}.move_back;
  const Body move = [&](Act& act) {
    act.on_undo(move_back, "x", 1);
    ADD_FAILURE() << "the command was sent";
  };
  EXPECT_THAT(message_from<troupe::Aborted>([&] { play_solo("lift", move); }),
              HasSubstr("has been closed"));
}

}  // namespace
