#include <optional>

#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using Reason = troupe::Rejected::Reason;

Program at(std::chrono::seconds time, const Program& program) {
  return [=] {
    troupe::sleep_until(troupe::TimePoint{time});
    program();
  };
}

Program playing(const Interaction& interaction, const troupe::Role<>& role,
                const std::string& expected, const troupe::PlayOptions& options = {}) {
  return [=] { EXPECT_EQ(outcome_of(interaction, role, options), expected); };
}

Body starts_at(std::chrono::seconds time) {
  return [time](Act&) { EXPECT_EQ(elapsed(), time); };
}

TEST(Entry, NoRoleStartsUntilAllAreFilled) {
  simulated([] {
    const Interaction handover = pair(starts_at(5s), starts_at(5s)).build();
    together({playing(handover, giver, "normal"), at(5s, playing(handover, taker, "normal"))});
  });
}

TEST(Entry, PlayersQueueForARoleAndOneRunHappensAtATime) {
  simulated([] {
    Journal journal;
    const Interaction handover =
        pair(
            [&](Act&) {
              journal.add(troupe::this_player().name() + " at " + std::to_string(elapsed() / 1s));
            },
            [](Act&) { sleep_for(10s); })
            .build();
    const Program give = playing(handover, giver, "normal");
    const Program take = at(10s, playing(handover, taker, "normal"));
    together({at(3s, give), at(1s, give), at(2s, give), take, take, take});
    EXPECT_THAT(journal.entries(), ElementsAre("p1 at 10", "p2 at 20", "p0 at 30"));
  });
}

TEST(Entry, RunsWithDifferentKeysOverlapAndNeverMix) {
  simulated(
      [] {
        const troupe::Role<const std::string> left{"left"};
        const troupe::Role<const std::string> right{"right"};
        const auto body = [](Act& act, const std::string& key) {
          EXPECT_EQ(act.key(), key);
          sleep_for(1s);
        };
        const Interaction meeting =
            troupe::define("meeting")
                .role(left, body)
                .role(right, body)
                .assertion([=](const Cast& cast) { return cast[left] == cast[right]; })
                .build();
        std::vector<Program> players;
        for (int key = 0; key < 100; ++key) {
          const std::string text = std::to_string(key);
          players.emplace_back([=] { meeting.play(left, text, {.key = key}); });
          players.emplace_back([=] { meeting.play(right, text, {.key = text}); });
        }
        together(players);
        EXPECT_EQ(elapsed(), 1s);
      },
      5);
}

TEST(Entry, AFalseGuardHoldsNoLocksAndIsTriedAgainOnlyWhenWhatItReadChanges) {
  simulated([] {
    Atomic<int> blanks{0};
    Atomic<int> unrelated{0};
    int evaluations = 0;
    const Interaction handover = pair(starts_at(5s), idle)
                                     .guard([&](const Cast&) {
                                       ++evaluations;
                                       return blanks.get() == 2;
                                     })
                                     .build();
    const auto abandoned_write = [&] {
      EXPECT_ANY_THROW(troupe::atomically([&] {
        blanks.set(2);
        throw Jam{};
      }));
    };
    EXPECT_EQ(
        play_both(handover, {at(1s, [&] { unrelated.set(1); }), at(2s, [&] { blanks.set(1); }),
                             at(3s, abandoned_write), at(5s, [&] { blanks.set(2); })}),
        "normal");
    EXPECT_EQ(evaluations, 3);
  });
}

TEST(Entry, AChangeRacingTheGuardIsNeverMissed) {
  everywhere(
      [] {
        Atomic<bool> open{false};
        const auto handover = pair(idle, idle).guard([&](const Cast&) { return open.get(); });
        EXPECT_EQ(play_both(handover.build(), {[&] { open.set(true); }}), "normal");
      },
      200);
}

TEST(Entry, WhatATrueGuardReadStaysTrueUntilTheRunEnds) {
  simulated([] {
    Atomic<bool> clear{true};
    const auto handover =
        pair([](Act&) { sleep_for(9s); }, idle).guard([&](const Cast&) { return clear.get(); });
    play_both(handover.build(), {at(1s, [&] {
                clear.set(false);
                EXPECT_EQ(elapsed(), 9s);
              })});
  });
}

TEST(Entry, AGuardOnPlainDataIsPolled) {
  simulated([] {
    bool sensor = false;
    const auto handover =
        pair(starts_at(8s), idle).guard([&](const Cast&) { return sensor; }).poll_guard_every(4s);
    EXPECT_EQ(play_both(handover.build(), {at(5s, [&] { sensor = true; })}), "normal");
  });
}

TEST(Entry, AGuardThatNothingCouldWakeRejectsAtOnce) {
  everywhere([] {
    const Atomic<bool> other{true};
    const auto rejected =
        thrown_at_both<troupe::Rejected>(pair(idle, idle)
                                             .guard([&](const Cast&) { return other.get(); })
                                             .guard(taker, [] { return false; })
                                             .build());
    EXPECT_EQ(rejected.reason(), Reason::guard);
    EXPECT_THAT(rejected.what(), HasSubstr(R"(the guard on role "taker" is false and read no)"));
  });
}

TEST(Entry, APreconditionRejectsInsteadOfWaitingAndTheNextRunWorks) {
  everywhere([] {
    Atomic<bool> homed{false};
    const Interaction handover =
        pair(idle, idle).precondition([&](const Cast&) { return homed.get(); }).build();
    EXPECT_EQ(thrown_at_both<troupe::Rejected>(handover).reason(), Reason::precondition);
    homed.set(true);
    EXPECT_EQ(play_both(handover), "normal");
  });
}

TEST(Entry, AGuardThatThrowsRejectsAndItsWritesAreUndone) {
  everywhere([] {
    Atomic<int> scribble{0};
    const auto rejected = thrown_at_both<troupe::Rejected>(pair(idle, idle)
                                                               .guard([&](const Cast&) -> bool {
                                                                 scribble.set(1);
                                                                 throw Jam{};
                                                               })
                                                               .build());
    EXPECT_EQ(rejected.reason(), Reason::error);
    EXPECT_THAT(rejected.what(), HasSubstr("threw: device fault"));
    EXPECT_EQ(scribble.get(), 0);
  });
}

TEST(Entry, ChecksMaySeeOneRolesObject) {
  const troupe::Role<Atomic<int>> table{"table"};
  const Interaction clear =
      troupe::define("clear")
          .role(table, [](Act&, Atomic<int>& blanks) { blanks.update([](int& n) { --n; }); })
          .precondition(table, [](const Atomic<int>& n) { return n.get() > 0; })
          .assertion(table, [](const Atomic<int>& n) { return n.get() == 0; })
          .build();
  Atomic<int> blanks{1};
  EXPECT_TRUE(clear.play(table, blanks).normal());
  EXPECT_THROW(clear.play(table, blanks), troupe::Rejected);
  blanks.set(2);
  EXPECT_THROW(clear.play(table, blanks), troupe::Aborted);
}

TEST(Entry, WhenAPlayerNeverComesTheOthersTimeOutNamingItsRoleAndTheNextRunWorks) {
  simulated([] {
    const Interaction handover = pair(idle, idle).entry_deadline(2s).build();
    const auto rejected = thrown_by<troupe::Rejected>([&] { handover.play(giver); });
    EXPECT_EQ(rejected.reason(), Reason::deadline);
    EXPECT_STREQ(rejected.what(),
                 R"(handover role "giver": no run started within 2 s; no player came for "taker")");
    EXPECT_EQ(elapsed(), 2s);
    EXPECT_EQ(play_both(handover), "normal");
  });
}

TEST(Entry, ADeadlineNamesAFalseGuardAndTheNextInTheQueueTakesOver) {
  simulated([] {
    Atomic<bool> open{false};
    const Interaction handover =
        pair(starts_at(9s), idle).guard([&](const Cast&) { return open.get(); }).build();
    together({[&] {
                EXPECT_THAT(message_from<troupe::Rejected>(
                                [&] { handover.play(giver, {.entry_deadline = 5s}); }),
                            HasSubstr("within 5 s; the guard is false"));
              },
              playing(handover, taker, "normal"), at(1s, playing(handover, giver, "normal")),
              at(9s, [&] { open.set(true); })});
  });
}

TEST(Entry, ADeadlineHoldsWhileTheGuardWaitsForALock) {
  simulated([] {
    Atomic<bool> open{true};
    const Interaction handover =
        pair(starts_at(60s), idle).guard([&](const Cast&) { return open.get(); }).build();
    const auto impatient = [&] {
      playing(handover, giver, "rejected", {.entry_deadline = 2s})();
      EXPECT_EQ(elapsed(), 3s);
      playing(handover, giver, "normal")();
    };
    together({at(1s, impatient), at(1s, playing(handover, taker, "normal")), [&] {
                troupe::atomically([&] {
                  open.set(true);
                  sleep_for(60s);
                });
              }});
  });
}

TEST(Entry, ADeadlineThatExpiresAsTheRoleIsGrantedLeavesNothingHeld) {
  everywhere([] {
    const Atomic<bool> open{true};
    const Interaction handover = pair(idle, idle)
                                     .guard([&](const Cast&) { return open.get(); })
                                     .entry_deadline(300us)
                                     .build();
    for (int round = 0; round < 10; ++round) {
      std::array<std::string, 2> outcomes;
      together({[&] { outcomes[0] = outcome_of(handover, giver); },
                [&] {
                  sleep_for(300us);
                  outcomes[1] = outcome_of(handover, taker);
                }});
      EXPECT_EQ(outcomes[0], outcomes[1]);
    }
  });
}

TEST(Entry, AZeroDeadlineStillJoinsPlayersWhoAreWaiting) {
  simulated([] {
    const Atomic<bool> open{true};
    const Interaction handover =
        pair(idle, idle).guard([&](const Cast&) { return open.get(); }).build();
    together({playing(handover, giver, "normal"),
              at(1s, playing(handover, taker, "normal", {.entry_deadline = 0s}))});
  });
}

TEST(Entry, AnAlertedPlayerLeavesTheQueue) {
  simulated([] {
    const Interaction handover = pair(idle, idle).build();
    troupe::Runtime runtime;
    const auto waiting = runtime.spawn("waiting", [&] { handover.play(giver); });
    sleep_for(1s);
    waiting.alert();
    EXPECT_THROW(waiting.join(), troupe::Alerted);
    EXPECT_EQ(play_both(handover), "normal");
  });
}

TEST(Entry, AGuardGivesWayRatherThanCostAnotherTransactionADeadlock) {
  simulated([] {
    Atomic<int> first{0};
    Atomic<int> second{0};
    const Interaction handover = pair(idle, idle)
                                     .guard([&](const Cast&) {
                                       const int seen = first.get();
                                       sleep_for(2s);
                                       return seen + second.get() == 2;
                                     })
                                     .build();
    const auto younger_writer = [&] {
      troupe::atomically([&] {
        second.set(1);
        first.set(1);
      });
    };
    EXPECT_EQ(play_both(handover, {at(1s, younger_writer)}), "normal");
  });
}

TEST(Entry, TheInteractionOutlivesAHandleDestroyedDuringTheRun) {
  std::optional<Interaction> solo;
  solo = troupe::define("solo").role(giver, [&](Act&) { solo.reset(); }).build();
  EXPECT_TRUE(solo->play(giver).normal());
}

// There are so many that some must share a place in their worker's table of what it keeps alive.
TEST(Entry, AnInteractionWithNoHandleIsDestroyedAsItsLastPlayerLeaves) {
  simulated(
      [] {
        constexpr std::size_t count = 150;
        std::array<std::optional<Interaction>, count> handles;
        std::array<std::weak_ptr<int>, count> captures;
        std::array<int, count> departures{};
        std::vector<Program> players;
        for (std::size_t index = 0; index < count; ++index) {
          const auto captured = std::make_shared<int>();
          captures.at(index) = captured;
          const auto drop_handle = [&, index, captured](Act&) {
            handles.at(index).reset();
            sleep_for(1s);
          };
          handles.at(index) = pair(drop_handle, idle).build();
          for (const troupe::Role<>& role : {giver, taker}) {
            players.emplace_back([&, index, role] {
              EXPECT_TRUE(handles.at(index)->play(role).normal());
              EXPECT_EQ(captures.at(index).expired(), ++departures.at(index) == 2);
            });
          }
        }
        together(players);
      },
      3);
}

}  // namespace
