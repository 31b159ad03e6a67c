#include <random>

#include "snapshot_database.hpp"
#include "subjects.hpp"
#include "support/count.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using troupe::testing::History;
using troupe::testing::Serializability;

int histories() { return count_from("TROUPE_RANDOM_HISTORIES", 1000); }

History::Value recorded(std::optional<int> value) {
  return value ? History::Value{std::to_string(*value)} : std::nullopt;
}

// One player's random transactions.
class Client {
 public:
  Client(const Subject& subject, History& history, unsigned seed)
      : subject_{subject}, history_{history}, random_{seed} {}

  void operator()() {
    for (int i = 0; i < 4; ++i) {
      const History::Transaction own = history_.begin();
      try {
        transact(own, 0);
      } catch (const troupe::Error&) {
        history_.abort(own);
      }
    }
  }

 private:
  void transact(History::Transaction own, int depth) {
    try {
      subject_.transact([&](const Operations& operations) {
        for (auto left = 1 + random_() % 4; left > 0; --left) operate(operations, own, depth);
        if (random_() % 6 == 0) throw Undo{};
      });
      history_.commit(own, subject_.ordered_by_commit
                               ? std::optional{troupe::last_commit_timestamp()}
                               : std::nullopt);
    } catch (const Undo&) {
      history_.abort(own);
    }
  }

  void operate(const Operations& operations, History::Transaction own, int depth) {
    const int key = 1 + static_cast<int>(random_() % key_count);
    const auto choice = random_() % (subject_.nests && depth < 2 ? 10 : 8);
    if (choice < 3) {
      history_.read(own, std::to_string(key), recorded(operations.read(key)));
    } else if (choice < 7) {
      const auto value =
          choice == 3 ? std::nullopt : std::optional{static_cast<int>(random_() % 100'000)};
      operations.write(key, value);
      history_.write(own, std::to_string(key), recorded(value));
    } else if (choice == 7) {
      const std::map<int, int> all = operations.scan();
      for (int each = 1; each <= key_count; ++each) {
        history_.read(own, std::to_string(each),
                      all.contains(each) ? recorded(all.at(each)) : std::nullopt);
      }
    } else {
      transact(history_.begin(own), depth + 1);
    }
  }

  const Subject& subject_;
  History& history_;
  std::mt19937 random_;
};

Serializability random_history(const std::string& kind, unsigned& seed) {
  const Subject subject = make_subject(kind);
  History history;
  together({Client{subject, history, ++seed}, Client{subject, history, ++seed},
            Client{subject, history, ++seed}});
  return history.check();
}

class RandomHistories : public testing::TestWithParam<std::string> {};

TEST_P(RandomHistories, PassTheChecker) {
  unsigned seed = 0;
  std::size_t commits = 0;
  const auto one = [&] {
    const Serializability verdict = random_history(GetParam(), seed);
    EXPECT_TRUE(verdict) << verdict;
    commits += verdict.order.size();
  };
  if (has_fibers) simulated(one, histories());
  everywhere(
      [&] {
        for (int i = 0; i < histories() / 100; ++i) one();
      },
      0);
  EXPECT_GT(commits, seed);  // More than a quarter, so they do not pass by aborting.
}

INSTANTIATE_TEST_SUITE_P(Of, RandomHistories,
                         testing::Values("Atomic", "Map", "Locking", "Multiversion"),
                         [](const auto& test) { return test.param; });

TEST(BrokenEngines, AreRejectedByTheChecker) {
  REQUIRE_FIBERS();
  for (const std::string kind : {"Snapshot", "Unprotected"}) {
    unsigned seed = 0;
    int rejected = 0;
    simulated(
        [&] {
          rejected += random_history(kind, seed).answer == Serializability::Answer::no ? 1 : 0;
        },
        100);
    EXPECT_GT(rejected, 10) << kind;
  }
}

template <class Engine>
std::optional<troupe::testing::Breach> breach_by(Engine& engine, unsigned& seed) {
  troupe::testing::DatabaseMonitor monitor;
  troupe::testing::MonitoredDatabase<int, int, Engine> database{engine, monitor};
  const auto transact = [&](std::mt19937& random) {
    const auto any = [&](unsigned limit) { return static_cast<int>(random() % limit); };
    auto transaction = database.begin();
    for (int left = 1 + any(3); left > 0; --left) {
      const int key = any(6);
      if (any(2) == 0) static_cast<void>(database.read(transaction, any(6)));
      any(5) == 0 ? database.erase(transaction, key)
                  : database.write(transaction, key, any(100'000));
    }
    if (any(8) == 0) return;
    any(8) == 0 ? database.abort(transaction) : database.end(transaction);
  };
  const auto client = [&] {
    return [&, random = std::mt19937{++seed}]() mutable {
      for (int i = 0; i < 5; ++i) {
        try {
          transact(random);
        } catch (const troupe::Conflict&) {
          troupe::yield();
        }
      }
    };
  };
  together({client(), client(), client()});
  monitor.finish();
  return monitor.breach();
}

TEST(DatabaseInterface, IsKeptByBothEngines) {
  for (const auto kind : {troupe::DatabaseEngine::locking, troupe::DatabaseEngine::multiversion}) {
    unsigned seed = 0;
    everywhere(
        [&] {
          troupe::Database<int, int> engine{kind};
          if (const auto breach = breach_by(engine, seed)) ADD_FAILURE() << breach->message();
        },
        histories() / 4);
  }
}

TEST(DatabaseInterface, IsBrokenBySnapshotIsolation) {
  REQUIRE_FIBERS();
  unsigned seed = 0;
  std::string messages;
  simulated([&] {
    SnapshotDatabase engine;
    if (const auto breach = breach_by(engine, seed)) messages += breach->message();
  });
  EXPECT_THAT(messages, testing::StartsWith(
                            "the database, the provider of the serializable database interface, "
                            "broke the rule: committed transactions are serializable"));
}

}  // namespace
