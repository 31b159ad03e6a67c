#include <semaphore>

#include "faulty_disk.hpp"
#include "files.hpp"
#include "support/captured_log.hpp"
#include "support/handover.hpp"
#include "support/odometer.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using Call = FaultyDisk::Call;

// One object of each kind, which every commit advances by one.
struct Books {
  explicit Books(const std::string& path) : store{path} {
    store.attach_all(steps, count, log, odometer);
  }

  void advance() {
    troupe::atomically([&] {
      log.push(steps.update([](int& n) { return ++n; }));
      count.add(1);
      odometer.advance(1);
    });
  }
  [[nodiscard]] int agreed() const {
    EXPECT_THAT((std::array<std::int64_t, 3>{count.value(), static_cast<std::int64_t>(log.size()),
                                             odometer.reading()}),
                testing::Each(steps.get()));
    return steps.get();
  }

  troupe::Store store;
  Atomic<int> steps{0, "steps"};
  troupe::Counter count{0, "count"};
  troupe::Queue<int> log{"log"};
  Odometer odometer;
};

struct Progress {
  int acknowledged = 0;
  int unknown = 0;
};

// Creates a store, commits, closes it, and opens it again to commit more, until something fails.
Progress live_through(const std::string& path) {
  Progress progress;
  for (int life = 0; life < 2; ++life) {
    std::optional<Books> books;
    try {
      books.emplace(path);
      for (int i = 0; i < 2; ++i, ++progress.acknowledged) books->advance();
    } catch (const troupe::StorageError& error) {
      EXPECT_THAT(error.what(), HasSubstr("cell.store"));
      return progress;
    } catch (const troupe::OutcomeUnknown&) {
      if (books) {
        EXPECT_THROW(books->steps.set(9), troupe::StorageError);
      }
      return {progress.acknowledged, 1};
    }
  }
  return progress;
}

void expect_whole(const std::string& path, const Progress& progress) {
  Books books{path};
  const int steps = books.agreed();
  EXPECT_GE(steps, progress.acknowledged);
  EXPECT_LE(steps, progress.acknowledged + progress.unknown);
  books.advance();
}

// Returns false if the run did not come to that call.
bool fail_at_call(int number, int error, bool lasting) {
  SCOPED_TRACE("call " + std::to_string(number) + (lasting ? " and all after it" : ""));
  const Place place;
  const Place after_power_cut;
  std::atomic<int> calls{0};
  Progress progress;
  {
    const FaultyDisk disk{[&](Call call) {
      if (error == SQLITE_FULL && call != Call::write) return SQLITE_OK;
      const int own = ++calls;
      return own == number || (lasting && own > number) ? error : SQLITE_OK;
    }};
    progress = live_through(place.path);
    for (const auto& [name, bytes] : disk.synced())
      static_cast<void>(after_power_cut.folder.write(name, bytes));
  }
  const FaultyDisk quick{[](Call) { return SQLITE_OK; }};
  expect_whole(place.path, progress);
  expect_whole(after_power_cut.path, progress);
  EXPECT_TRUE(calls >= number || progress.acknowledged == 4);
  return calls >= number;
}

TEST(DiskFaults, AnErrorAtAnyCallLosesNoAcknowledgedCommitAndShowsNoPartOfOne) {
  const CapturedLog quiet;
  for (const int error : {SQLITE_IOERR, SQLITE_FULL}) {
    for (const bool lasting : {false, true}) {
      int number = 1;
      while (fail_at_call(number, error, lasting) && !HasFailure()) ++number;
      EXPECT_GT(number, 20);
    }
  }
}

// Holds the store's thread in its next sync, and can fail the one after.
class SyncGate {
 public:
  void close() { closed_ = true; }
  void wait_for_the_store() { arrived_.acquire(); }
  void open(int next_result) {
    next_result_ = next_result;
    syncs = 0;
    opened_.release();
  }

  std::atomic<int> syncs{0};

 private:
  int pass(Call call) {
    if (call != Call::sync) return SQLITE_OK;
    ++syncs;
    if (!closed_.exchange(false)) return next_result_.exchange(SQLITE_OK);
    arrived_.release();
    opened_.acquire();
    return SQLITE_OK;
  }

  std::atomic<bool> closed_{false};
  std::atomic<int> next_result_{SQLITE_OK};
  troupe::Semaphore arrived_{false};
  troupe::Semaphore opened_{false};
  FaultyDisk disk_{[this](Call call) { return pass(call); }};
};

// One commit, and then five that arrive on the same worker while its sync is under way.
std::vector<std::string> results_of_a_group(const std::string& path, int result, int syncs) {
  SyncGate gate;
  troupe::Store store{path};
  troupe::Map<int, int> map{"map"};
  store.attach(map);
  map.put(-1, 0);
  Journal journal;
  troupe::Runtime runtime;
  std::vector<troupe::Player> players;
  gate.close();
  for (int i = 0; i < 6; ++i) {
    players.push_back(runtime.spawn("committer", [&, i] {
      try {
        map.put(i, i);
        journal.add("stored");
      } catch (const troupe::OutcomeUnknown&) {
        journal.add("unknown");
      }
    }));
    if (i == 0) gate.wait_for_the_store();
  }
  runtime.wait_until_idle();
  EXPECT_THAT(journal.entries(), ElementsAre());
  gate.open(result);
  for (const troupe::Player& player : players) player.join();
  EXPECT_EQ(gate.syncs, syncs);
  if (result != SQLITE_OK) {
    EXPECT_THAT(message_from<troupe::StorageError>([&] { map.put(9, 9); }),
                HasSubstr("takes no more writes"));
    EXPECT_EQ(map.get(9), std::nullopt);
  }
  return journal.entries();
}

TEST(GroupCommit, CommitsThatArriveDuringASyncShareTheNextAndStallNoWorker) {
  REQUIRE_FIBERS();
  EXPECT_EQ(results_of_a_group(Place{}.path, SQLITE_OK, 1), std::vector<std::string>(6, "stored"));
}

TEST(GroupCommit, AfterAFailedSyncTheWholeGroupIsUnknownAndWritesAreRefused) {
  REQUIRE_FIBERS();
  const CapturedLog log;
  EXPECT_THAT(results_of_a_group(Place{}.path, SQLITE_IOERR_FSYNC, 1),
              ElementsAre("stored", "unknown", "unknown", "unknown", "unknown", "unknown"));
  EXPECT_THAT(log.lines(), ElementsAre(HasSubstr("disk I/O error")));
}

TEST(GroupCommit, NobodySeesACommitUntilItIsDurable) {
  REQUIRE_FIBERS();
  const Place place;
  SyncGate gate;
  Books books{place.path};
  troupe::Map<int, int> map{"map"};
  books.store.attach(map);
  map.put(1, 1);
  Journal seen;
  troupe::Runtime runtime;
  gate.close();
  runtime.spawn("writer",
                [&] { troupe::atomically([&] { books.advance(), map.erase(1), map.put(2, 2); }); });
  gate.wait_for_the_store();
  const std::vector<std::function<bool()>> readers{
      [&] { return books.steps.get() == 1; }, [&] { return books.count.try_subtract(1); },
      [&] { return !books.log.empty(); },     [&] { return !map.get(1); },
      [&] { return map.get(2) == 2; },        [&] { return map.scan(0, 2).empty(); }};
  std::vector<troupe::Player> players;
  players.reserve(readers.size());
  for (const auto& reader : readers) {
    players.push_back(runtime.spawn(
        "reader", [&] { troupe::atomically([&] { seen.add(reader() ? "new" : "old"); }); }));
  }
  runtime.wait_until_idle();
  EXPECT_THAT(seen.entries(), ElementsAre());
  gate.open(SQLITE_OK);
  for (const troupe::Player& player : players) player.join();
  EXPECT_EQ(seen.entries(), std::vector<std::string>(readers.size(), "new"));
}

TEST(GroupCommit, AttachingANewObjectWaitsUntilItsValueIsDurable) {
  REQUIRE_FIBERS();
  const Place place;
  SyncGate gate;
  troupe::Store store{place.path};
  Atomic<int> serial{7, "serial"};
  Journal journal;
  troupe::Runtime runtime;
  gate.close();
  const troupe::Player player =
      runtime.spawn("attacher", [&] { store.attach(serial), journal.add("attached"); });
  gate.wait_for_the_store();
  runtime.wait_until_idle();
  EXPECT_THAT(journal.entries(), ElementsAre());
  gate.open(SQLITE_OK);
  player.join();
  EXPECT_THAT(after_a_crash(place.path), ElementsAre("serial 0=7"));
}

TEST(DiskFaults, AnObjectWhoseFirstValueCannotBeStoredIsNotAttached) {
  const CapturedLog quiet;
  const Place place;
  std::atomic<bool> full{false};
  const FaultyDisk disk{
      [&](Call call) { return full && call == Call::write ? SQLITE_FULL : SQLITE_OK; }};
  troupe::Store store{place.path};
  Atomic<int> serial{7, "serial"};
  full = true;
  EXPECT_THAT(message_from<troupe::StorageError>([&] { store.attach(serial); }),
              HasSubstr("disk is full"));
  serial.set(8);
  EXPECT_EQ(serial.get(), 8);
}

TEST(DiskFaults, ARunWhoseSyncFailsIsUnknownToEveryRoleAndTheNextIsAborted) {
  const CapturedLog quiet;
  everywhere(
      [] {
        const Place place;
        std::atomic<bool> full{false};
        const FaultyDisk disk{
            [&](Call call) { return full && call == Call::write ? SQLITE_FULL : SQLITE_OK; }};
        Books books{place.path};
        books.advance();
        full = true;
        int undone = 0;
        const Interaction step =
            pair([&](Act& act) { act.on_undo([&] { ++undone; }), books.advance(); }, idle).build();
        EXPECT_THAT(thrown_at_both<troupe::OutcomeUnknown>(step).what(), HasSubstr("disk is full"));
        EXPECT_EQ(undone, 0);
        EXPECT_THAT(thrown_at_both<troupe::Aborted>(step).what(),
                    HasSubstr("takes no more writes"));
        EXPECT_EQ(undone, 1);
        EXPECT_EQ(books.agreed(), 2);
      },
      5);
}

}  // namespace
