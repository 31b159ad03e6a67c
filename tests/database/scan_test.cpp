#include <algorithm>
#include <limits>
#include <random>

#include "support/count.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;
using troupe::DatabaseEngine;
using Stock = troupe::Database<int, int>;

void put_all(Stock& stock, const std::map<int, std::optional<int>>& items) {
  auto transaction = stock.begin();
  for (const auto& [key, value] : items)
    value ? stock.write(transaction, key, *value) : stock.erase(transaction, key);
  stock.end(transaction);
}

class Scans : public testing::TestWithParam<DatabaseEngine> {
 protected:
  template <class Key>
  static void expect_in_order(std::vector<Key> keys) {
    troupe::Database<Key, bool> database{GetParam()};
    auto transaction = database.begin();
    for (const Key& key : keys) database.write(transaction, key, true);
    std::ranges::sort(keys);
    std::vector<Key> found;
    for (const auto& [key, value] : database.scan(transaction)) found.push_back(key);
    EXPECT_TRUE(found == keys);
    EXPECT_EQ(database.scan(transaction, keys.at(1), keys.back()).size(), keys.size() - 2);
  }
};

TEST_P(Scans, GoInTheOrderOfTheKeysAndNotOfTheirBytes) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  const __int128_t wide = __int128_t{1} << 100U;
  expect_in_order<int>({300, -1, 0, -300, 24, -25, 70'000});
  expect_in_order<__int128_t>({wide, -1, -wide, 5, wide + 1, 1 - wide, wide >> 37U});
  expect_in_order<double>({0.5, -0.5, -infinity, 0.0, 1e300, -2.0});
  expect_in_order<std::string>({"b", "aa", "", "\xe9", "a", std::string(30, 'a')});
  expect_in_order<std::vector<int>>({{2}, {1, 5}, {}, {1}, {-1, 0, 0}});
  expect_in_order<std::pair<bool, std::optional<int>>>(
      {{true, {}}, {false, 3}, {false, {}}, {true, -1}});
}

TEST_P(Scans, SeeTheirOwnWritesAndStopBeforeTheLastKey) {
  Stock stock{GetParam()};
  put_all(stock, {{1, 10}, {2, 20}, {3, 30}, {5, 50}});
  auto transaction = stock.begin();
  stock.erase(transaction, 2);
  stock.write(transaction, 4, 40);
  EXPECT_THAT(stock.scan(transaction, 2, 5), ElementsAre(Pair(3, 30), Pair(4, 40)));
  EXPECT_THAT(stock.scan(transaction, 3, 3), ElementsAre());
  EXPECT_THAT(stock.scan(transaction, 5, 1), ElementsAre());
}

// Each books a slot only if its range has none, so no serial order lets both.
TEST_P(Scans, KeepOutPhantoms) {
  everywhere([] {
    Stock slots{GetParam()};
    const auto book = [&](int slot) {
      return [&, slot] {
        try {
          auto transaction = slots.begin();
          if (slots.scan(transaction, 10, 20).empty()) slots.write(transaction, slot, 1);
          slots.end(transaction);
        } catch (const troupe::Conflict&) {
          troupe::yield();
        }
      };
    };
    together({book(10), book(19)});
    auto transaction = slots.begin();
    EXPECT_EQ(slots.scan(transaction).size(), 1);
  });
}

TEST_P(Scans, LeaveAnOlderWriterFreeOutsideTheirRange) {
  Stock stock{GetParam()};
  put_all(stock, {{0, 0}, {15, 0}, {30, 0}});
  auto older = stock.begin();
  together({[&] {
    auto newer = stock.begin();
    EXPECT_EQ(stock.scan(newer, 10, 20).size(), 1);
    stock.end(newer);
  }});
  for (const int key : {9, 20, 21}) stock.write(older, key, 1);
  EXPECT_NO_THROW(stock.end(older));
}

class ReadOnly : public testing::TestWithParam<DatabaseEngine> {};

TEST_P(ReadOnly, SeesNothingOfAnOpenWriterAndDoesNotAbortIt) {
  Stock stock{GetParam()};
  put_all(stock, {{1, 10}, {2, 20}});
  auto writer = stock.begin();
  stock.write(writer, 1, 5);
  together({[&] {
    auto reader = stock.begin_read_only();
    EXPECT_THAT(stock.scan(reader), ElementsAre(Pair(1, 10), Pair(2, 20)));
    EXPECT_EQ(stock.read(reader, 3), std::nullopt);
    stock.end(reader);
  }});
  stock.write(writer, 2, 24);
  stock.write(writer, 3, 1);
  stock.end(writer);
  auto reader = stock.begin_read_only();
  EXPECT_THAT(stock.scan(reader), ElementsAre(Pair(1, 5), Pair(2, 24), Pair(3, 1)));
}

// With more keys than a scan takes at once, among those that stay and those that change.
TEST_P(ReadOnly, KeepsItsStateThroughAnyLaterCommits) {
  Stock stock{GetParam()};
  std::map<int, std::optional<int>> first;
  std::map<int, std::optional<int>> changes;
  Stock::Items expected;
  for (int key = 0; key < 2000; ++key) {
    if (key % 2 == 0) first[key] = expected.emplace_back(key, key).second;
    if (key > 700) changes[key] = key % 3 == 0 ? std::optional{-1} : std::nullopt;
  }
  put_all(stock, first);
  auto reader = stock.begin_read_only();
  together({[&] {
    put_all(stock, changes);
    put_all(stock, {{0, 7}, {1998, 7}});
  }});
  EXPECT_TRUE(stock.scan(reader) == expected);
  EXPECT_THAT(stock.scan(reader, 999, 1003), ElementsAre(Pair(1000, 1000), Pair(1002, 1002)));
  EXPECT_EQ(stock.read(reader, 1998), 1998);
  EXPECT_EQ(stock.read(reader, 999), std::nullopt);
}

TEST_P(ReadOnly, RefusesWritesAndNesting) {
  using troupe::UsageError;
  Stock stock{GetParam()};
  EXPECT_THAT(message_from<UsageError>([&] {
                troupe::atomically([&] { const auto reader = stock.begin_read_only(); });
              }),
              HasSubstr("begin it outside"));
  auto reader = stock.begin_read_only();
  EXPECT_THAT(message_from<UsageError>([&] { stock.write(reader, 1, 1); }),
              HasSubstr("in a read-only transaction"));
  EXPECT_THROW(put_all(stock, {}), UsageError);
  stock.end(reader);
  EXPECT_THROW(static_cast<void>(stock.read(reader, 1)), UsageError);
  put_all(stock, {{1, 1}});
}

// One player's random transactions, with ranges and snapshots.
class Scanner {
 public:
  Scanner(Stock& stock, troupe::testing::History& history, unsigned seed)
      : stock_{stock}, history_{history}, random_{seed} {}

  void operator()() {
    for (int left = 4; left > 0; --left) {
      const bool is_read_only = below(3) == 0;
      own_ = history_.begin();
      try {
        auto transaction = is_read_only ? stock_.begin_read_only() : stock_.begin();
        for (int steps = 1 + below(3); steps > 0; --steps)
          is_read_only || below(2) == 0 ? scan(transaction) : write(transaction);
        stock_.end(transaction);
        history_.commit(own_);
      } catch (const troupe::Conflict&) {
        EXPECT_FALSE(is_read_only);
        history_.abort(own_);
      }
    }
  }

 private:
  static constexpr int keys = 6;
  int below(int limit) { return static_cast<int>(random_() % static_cast<unsigned>(limit)); }

  void scan(troupe::DatabaseTransaction& transaction) {
    const bool is_whole = below(5) == 0;
    const int first = is_whole ? 0 : below(keys);
    const int last = is_whole ? keys : first + 1 + below(3);
    const Stock::Items items =
        is_whole ? stock_.scan(transaction) : stock_.scan(transaction, first, last);
    std::map<int, std::optional<std::string>> found;
    for (const auto& [key, value] : items) found[key] = std::to_string(value);
    for (int key = first; key < last; ++key) history_.read(own_, std::to_string(key), found[key]);
  }

  void write(troupe::DatabaseTransaction& transaction) {
    const int key = below(keys);
    const int value = below(100'000);
    const bool erases = below(3) == 0;
    erases ? stock_.erase(transaction, key) : stock_.write(transaction, key, value);
    history_.write(own_, std::to_string(key),
                   erases ? std::nullopt : std::optional{std::to_string(value)});
  }

  Stock& stock_;
  troupe::testing::History& history_;
  std::mt19937 random_;
  troupe::testing::History::Transaction own_ = 0;
};

TEST_P(ReadOnly, AndScansAreSerializableAmongRandomWriters) {
  unsigned seed = 0;
  everywhere(
      [&] {
        Stock stock{GetParam()};
        troupe::testing::History history;
        together({Scanner{stock, history, ++seed}, Scanner{stock, history, ++seed},
                  Scanner{stock, history, ++seed}});
        const troupe::testing::Serializability verdict = history.check();
        EXPECT_TRUE(verdict) << verdict;
      },
      count_from("TROUPE_RANDOM_HISTORIES", 500));
}

const auto both_engines = testing::Values(DatabaseEngine::locking, DatabaseEngine::multiversion);
std::string name_of_engine(const testing::TestParamInfo<DatabaseEngine>& test) {
  return test.param == DatabaseEngine::locking ? "Locking" : "Multiversion";
}
INSTANTIATE_TEST_SUITE_P(With, Scans, both_engines, name_of_engine);
INSTANTIATE_TEST_SUITE_P(With, ReadOnly, both_engines, name_of_engine);

}  // namespace
