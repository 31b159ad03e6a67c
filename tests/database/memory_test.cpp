#include <future>
#include <iostream>

#include "support/count.hpp"
#include "support/heap.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;

using Counts = troupe::Database<int, int>;

// Counts up in 100 keys, and moves one value through ever new keys if `wandering`.
std::int64_t growth_over_commits(Counts& database, int warm_up, int commits, bool wandering) {
  std::int64_t start = 0;
  for (int i = 0; i < warm_up + commits; ++i) {
    if (i == warm_up) start = heap_in_use();
    auto transaction = database.begin();
    database.write(transaction, i % 100, database.read(transaction, i % 100).value_or(0) + 1);
    if (wandering) database.erase(transaction, 100 + i), database.write(transaction, 101 + i, i);
    database.end(transaction);
  }
  const std::int64_t growth = heap_in_use() - start;
  std::cout << "the heap grew by " << growth << " bytes over " << commits << " commits\n";
  return growth;
}

int commits() { return count_from("TROUPE_COMMITS", 20'000); }

TEST(Memory, StaysFlatUnderEitherEngine) {
  for (const auto engine :
       {troupe::DatabaseEngine::multiversion, troupe::DatabaseEngine::locking}) {
    Counts database{engine};
    EXPECT_LT(growth_over_commits(database, 1000, commits(), true), 16'384);
  }
}

TEST(Memory, StaysFlatBesideAForgottenSnapshotAndUnderScansOfEmptyRanges) {
  for (const auto engine :
       {troupe::DatabaseEngine::multiversion, troupe::DatabaseEngine::locking}) {
    Counts database{engine};
    auto forgotten = database.begin_read_only();
    const auto work = [&] {
      EXPECT_LT(growth_over_commits(database, 1000, 3000, true), 16'384);
      const std::int64_t start = heap_in_use();
      for (int key = 10'000; key < 13'000; ++key) {
        auto transaction = database.begin();
        EXPECT_TRUE(database.scan(transaction, key, key + 1).empty());
      }
      EXPECT_LT(heap_in_use() - start, 16'384);
    };
    std::async(std::launch::async, work).get();
    EXPECT_TRUE(database.scan(forgotten).empty());
  }
}

void beside_a_forgotten_reader(int warm_up, bool wandering) {
  Counts database{troupe::DatabaseEngine::multiversion};
  growth_over_commits(database, 0, 100, false);
  auto forgotten = database.begin();
  EXPECT_LT(std::async(std::launch::async, growth_over_commits, std::ref(database), warm_up,
                       commits(), wandering)
                .get(),
            16'384);
  EXPECT_EQ(database.read(forgotten, 5), 1);
  EXPECT_EQ(database.read(forgotten, 150), std::nullopt);
  database.end(forgotten);
}

TEST(Memory, AForgottenReaderKeepsOneVersionOfEachKey) { beside_a_forgotten_reader(1000, false); }

TEST(Memory, AForgottenReaderKeepsALimitedNumberOfAbsentKeys) {
  beside_a_forgotten_reader(101'000, true);
}

}  // namespace
