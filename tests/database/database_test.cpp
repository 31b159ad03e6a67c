#include "support/handover.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using troupe::DatabaseEngine;
using troupe::UsageError;

using Numbers = troupe::Database<std::string, int>;

std::optional<int> look_up(Numbers& database, const std::string& key) {
  auto transaction = database.begin();
  const std::optional<int> value = database.read(transaction, key);
  database.end(transaction);
  return value;
}

void assign(Numbers& database, const std::string& key, int value) {
  auto transaction = database.begin();
  database.write(transaction, key, value);
  database.end(transaction);
}

class EitherEngine : public testing::TestWithParam<DatabaseEngine> {};

TEST_P(EitherEngine, KeepsOnlyWhatWasEnded) {
  Numbers database{GetParam()};
  assign(database, "x", 1);
  auto aborted = database.begin();
  database.erase(aborted, "x");
  EXPECT_EQ(database.read(aborted, "x"), std::nullopt);
  database.abort(aborted);
  {
    auto dropped = database.begin();
    database.write(dropped, "x", 2);
  }
  EXPECT_EQ(look_up(database, "x"), 1);
}

TEST_P(EitherEngine, RefusesAFinishedOrForeignHandle) {
  Numbers database{GetParam(), "parts"};
  Numbers other{GetParam(), "tools"};
  auto transaction = database.begin();
  database.write(transaction, "x", 1);
  EXPECT_THAT(
      message_from<UsageError>([&] { other.end(transaction); }),
      HasSubstr(
          "gives the database \"tools\" a transaction that belongs to the database \"parts\""));
  together({[&] {
    EXPECT_THAT(message_from<UsageError>([&] { database.abort(transaction); }),
                HasSubstr("belongs to player"));
  }});
  EXPECT_THAT(message_from<UsageError>([&] { look_up(other, "x"); }),
              HasSubstr("while it has another open"));
  database.end(transaction);
  for (const Program& use : std::vector<Program>{[&] { database.end(transaction); },
                                                 [&] { database.abort(transaction); },
                                                 [&] { database.write(transaction, "x", 2); }}) {
    EXPECT_THAT(message_from<UsageError>(use), HasSubstr("already committed or aborted"));
  }
  EXPECT_EQ(look_up(database, "x"), 1);
}

TEST_P(EitherEngine, NeverAbortsTransactionsOnDifferentKeys) {
  everywhere([] {
    Numbers database{GetParam()};
    const auto count = [&](const std::string& key) {
      return [&, key] {
        for (int i = 0; i < 5; ++i) {
          auto transaction = database.begin();
          database.write(transaction, key, database.read(transaction, key).value_or(0) + 1);
          database.end(transaction);
        }
        EXPECT_EQ(look_up(database, key), 5);
      };
    };
    together({count("a"), count("b"), count("c")});
  });
}

TEST_P(EitherEngine, AHandleMayOutliveItsDatabase) {
  auto database = std::make_unique<Numbers>(GetParam());
  Numbers other{GetParam()};
  {
    auto transaction = database->begin();
    database->write(transaction, "x", 1);
    database.reset();
  }
  EXPECT_EQ(look_up(other, "x"), std::nullopt);
}

INSTANTIATE_TEST_SUITE_P(Database, EitherEngine,
                         testing::Values(DatabaseEngine::locking, DatabaseEngine::multiversion),
                         [](const auto& test) {
                           return test.index == 0 ? "Locking" : "Multiversion";
                         });

TEST(LockingEngine, JoinsTheTransactionOfARun) {
  everywhere([] {
    Numbers database{DatabaseEngine::locking};
    const Body write = [&](Act&) { assign(database, "x", 1); };
    const auto failing = pair(write, idle).assertion([](const Cast&) { return false; });
    EXPECT_EQ(play_both(failing.build()), "aborted on assertion_failed");
    EXPECT_EQ(look_up(database, "x"), std::nullopt);
    EXPECT_EQ(play_both(pair(write, idle).build()), "normal");
    EXPECT_EQ(look_up(database, "x"), 1);
  });
}

TEST(LockingEngine, ADeadlockWithAnAtomicObjectAbortsBothChangesOfTheVictim) {
  simulated([] {
    Numbers database{DatabaseEngine::locking};
    Atomic<int> value;
    together({holding(0s, 9s,
                      [&] {
                        assign(database, "x", 1);
                        sleep_for(5s);
                        EXPECT_EQ(value.get(), 0);
                      }),
              lasting(1s, 5s, [&] {
                auto transaction = database.begin();
                value.set(2);
                EXPECT_THROW(database.write(transaction, "x", 2), troupe::Conflict);
                EXPECT_THROW(database.end(transaction), UsageError);
              })});
    EXPECT_EQ(look_up(database, "x"), 1);
  });
}

TEST(LockingEngine, ATransactionLeftOpenEndsWithItsScope) {
  Numbers database{DatabaseEngine::locking};
  std::unique_ptr<troupe::DatabaseTransaction> stray;
  troupe::atomically([&] {
    stray.reset(new auto(database.begin()));  // NOLINT(modernize-make-unique): it cannot be moved.
    database.write(*stray, "x", 1);
    EXPECT_THROW(troupe::atomically([&] { database.end(*stray); }), UsageError);
  });
  EXPECT_THROW(database.end(*stray), UsageError);
  EXPECT_EQ(look_up(database, "x"), std::nullopt);
}

TEST(MultiversionEngine, RefusesToJoinAndSaysWhy) {
  Numbers database{DatabaseEngine::multiversion};
  EXPECT_THAT(
      message_from<UsageError>([&] { troupe::atomically([&] { look_up(database, "x"); }); }),
      HasSubstr("orders transactions by when they begin"));
  EXPECT_EQ(look_up(database, "x"), std::nullopt);
}

TEST(MultiversionEngine, AnOldTransactionReadsOldVersionsAndCannotWriteUnderALaterReader) {
  simulated([] {
    Numbers database{DatabaseEngine::multiversion};
    assign(database, "x", 1);
    together({[&] {
                auto transaction = database.begin();
                sleep_for(9s);
                EXPECT_EQ(database.read(transaction, "x"), 1);
                database.write(transaction, "x", 5);
                EXPECT_THAT(
                    message_from<troupe::Conflict>([&] { database.write(transaction, "y", 1); }),
                    HasSubstr("a later one has already read the key \"y\""));
              },
              lasting(1s, 1s, [&] {
                assign(database, "x", 2), assign(database, "x", 3), look_up(database, "y");
              })});
    EXPECT_EQ(look_up(database, "x"), 3);
  });
}

TEST(MultiversionEngine, ReadersOfOpenWritesShareTheFateOfTheWriterDownAChain) {
  for (const bool commit : {true, false}) {
    simulated([&] {
      Numbers database{DatabaseEngine::multiversion};
      const auto copy = [&](const std::string& from, const std::string& to) {
        return [&, from, to] {
          auto transaction = database.begin();
          database.write(transaction, to, database.read(transaction, from).value_or(0));
          if (commit) return database.end(transaction);
          EXPECT_THROW(database.end(transaction), troupe::Conflict);
        };
      };
      together({[&] {
                  auto transaction = database.begin();
                  database.write(transaction, "x", 7);
                  sleep_for(9s);
                  if (commit) database.end(transaction);
                },
                lasting(1s, 9s, copy("x", "y")), lasting(2s, 9s, copy("y", "z"))});
      EXPECT_EQ(look_up(database, "z"), commit ? std::optional{7} : std::nullopt);
    });
  }
}

TEST(MultiversionEngine, AnEndThatWaitsCanBeAlertedAndThenHasAborted) {
  simulated([] {
    Numbers database{DatabaseEngine::multiversion};
    troupe::Runtime runtime;
    auto writer = database.begin();
    database.write(writer, "x", 1);
    const troupe::Player reader = runtime.spawn("reader", [&] {
      auto transaction = database.begin();
      database.write(transaction, "y", database.read(transaction, "x").value_or(0));
      EXPECT_THROW(database.end(transaction), troupe::Alerted);
    });
    runtime.wait_until_idle();
    reader.alert();
    reader.join();
    database.end(writer);
    EXPECT_EQ(look_up(database, "y"), std::nullopt);
  });
}

TEST(LockingEngine, ADeadlockInsideAnUpdateLeavesTheTransactionToItsCaller) {
  simulated([] {
    Numbers database{DatabaseEngine::locking};
    troupe::Map<int, int> map;
    together({holding(0s, 9s, [&] { assign(database, "x", 1), sleep_for(5s), map.put(1, 1); }),
              lasting(1s, 5s, [&] {
                auto transaction = database.begin();
                const auto copy = [&](std::optional<int>& value) {
                  EXPECT_THROW(database.abort(transaction), UsageError);
                  value = database.read(transaction, "x");
                };
                EXPECT_THROW(map.update(1, copy), troupe::Deadlock);
                database.abort(transaction);
              })});
  });
}

TEST(Multiversion, ACommitThatWaitsForItsSourceIsPartOfTheWaitGraph) {
  simulated([] {
    Numbers database{DatabaseEngine::multiversion};
    troupe::Mutex mutex;
    const auto write_then_lock = [&] {
      auto transaction = database.begin();
      database.write(transaction, "x", 1);
      sleep_for(2s);
      const std::lock_guard guard{mutex};
      database.end(transaction);
    };
    const auto lock_then_read = [&] {
      const std::lock_guard guard{mutex};
      EXPECT_THAT(message_from<troupe::Conflict>([&] { look_up(database, "x"); }),
                  HasSubstr("deadlock"));
    };
    together({write_then_lock, lasting(1s, 2s, lock_then_read)});
    EXPECT_EQ(look_up(database, "x"), 1);
  });
}

}  // namespace
