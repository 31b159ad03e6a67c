#include "files.hpp"
#include "support/handover.hpp"
#include "support/mixed_workload.hpp"
#include "support/odometer.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::Store;

TEST(Store, ReopensWithWhatRandomConcurrentTransactionsCommitted) {
  unsigned seed = 0;
  everywhere(
      [&] {
        const Place place;
        Store store{place.path};
        MixedWorkload workload;
        store.attach_all(workload.value, workload.queue, workload.counter, workload.map);
        workload.run(++seed);
        const Crashed crashed{place.path};
        Store reopened{crashed.path};
        MixedWorkload loaded;
        reopened.attach_all(loaded.value, loaded.queue, loaded.counter, loaded.map);
        EXPECT_EQ(loaded.contents(), workload.replay());
      },
      20);
}

TEST(Store, HoldsNothingOfATransactionUntilItsTopLevelCommits) {
  const Place place;
  Store store{place.path};
  Atomic<int> value{1, "value"};
  Odometer odometer;
  store.attach_all(value, odometer);
  value.set(2);
  troupe::atomically([&] {
    troupe::atomically([&] { value.set(3), odometer.advance(1); });
    undone([&] { value.set(4); });
    EXPECT_THAT(after_a_crash(place.path), ElementsAre("odometer 0=0", "value 0=2"));
  });
  EXPECT_THAT(after_a_crash(place.path), ElementsAre("odometer 0=1", "value 0=3"));
  undone([&] { value.set(5), odometer.advance(1); });
  EXPECT_THAT(after_a_crash(place.path), ElementsAre("odometer 0=2", "value 0=3"));
}

TEST(Store, WritesARecoverableObjectAtTheOutermostUnpinOnly) {
  const Place place;
  Store store{place.path};
  Odometer odometer;
  store.attach(odometer);
  odometer.advance(1);
  odometer.pin();
  odometer.advance(10);
  EXPECT_THAT(after_a_crash(place.path), ElementsAre("odometer 0=1"));
  odometer.unpin();
  EXPECT_THAT(after_a_crash(place.path), ElementsAre("odometer 0=11"));
}

TEST(Store, AnOlderImageOfARecoverableObjectNeverReplacesANewer) {
  simulated(
      [] {
        const Place place;
        Store store{place.path};
        Odometer odometer;
        store.attach(odometer);
        together({holding(0s, 9s, [&] { odometer.advance(1); }),
                  holding(1s, 2s, [&] { odometer.advance(1); })});
        EXPECT_THAT(after_a_crash(place.path), ElementsAre("odometer 0=2"));
      },
      1);
}

TEST(Store, ADatabaseReopensUnderEitherEngineOrAsAMap) {
  using enum troupe::DatabaseEngine;
  const Place place;
  for (const auto engine : {locking, multiversion, locking}) {
    Store store{place.path};
    troupe::Database<int, std::string> database{engine, "parts"};
    store.attach(database);
    auto transaction = database.begin();
    const std::string text = database.read(transaction, 0).value_or("") + "x";
    database.write(transaction, 0, text);
    database.erase(transaction, static_cast<int>(text.size()));
    database.write(transaction, static_cast<int>(text.size()) + 1, "last");
    database.end(transaction);
  }
  Store store{place.path};
  troupe::Map<int, std::string> map{"parts"};
  store.attach(map);
  EXPECT_THAT(map.scan(), ElementsAre(testing::Pair(0, "xxx"), testing::Pair(4, "last")));
}

TEST(Store, KeepsTheNewestVersionWhicheverCommitsLast) {
  simulated(
      [] {
        const Place place;
        Store store{place.path};
        troupe::Database<int, int> database{troupe::DatabaseEngine::multiversion, "parts"};
        store.attach(database);
        auto older = database.begin();
        together({[&] {
          auto newer = database.begin();
          database.write(newer, 1, 2);
          database.end(newer);
        }});
        database.write(older, 1, 1);
        database.write(older, 5, 1);
        database.end(older);
        EXPECT_THAT(after_a_crash(place.path), ElementsAre("parts 1=2 5=1"));
      },
      1);
}

TEST(Store, RefusesMisuseOfAttach) {
  const Place place;
  Store store{place.path};
  Atomic<int> unnamed;
  Atomic<int> first{1, "value"};
  Atomic<int> second{2, "value"};
  Atomic<int> long_named{0, std::string(1025, 'x')};
  const auto refusal = [](const Program& use) { return message_from<troupe::UsageError>(use); };
  EXPECT_THAT(refusal([&] { store.attach(unnamed); }), HasSubstr("needs a name"));
  EXPECT_THAT(refusal([&] { store.attach(long_named); }), HasSubstr("the limit is 1024"));
  EXPECT_THAT(refusal([&] { troupe::atomically([&] { store.attach(first); }); }),
              HasSubstr("outside any run"));
  store.attach(first);
  EXPECT_THAT(refusal([&] { store.attach(first); }), HasSubstr("already attached"));
  EXPECT_THAT(refusal([&] { store.attach(second); }), HasSubstr("another object of that name"));
  EXPECT_THAT(refusal([&] { store.remove("value"); }), HasSubstr("while it is attached"));
}

TEST(Store, RemoveFreesANameForAnotherType) {
  const Place place;
  Store store{place.path};
  {
    troupe::Queue<int> queue{"belt"};
    store.attach(queue);
    queue.push(1);
  }
  EXPECT_TRUE(store.remove("belt"));
  EXPECT_FALSE(store.remove("belt"));
  troupe::Counter counter{0, "belt"};
  store.attach(counter);
  counter.add(2);
  EXPECT_THAT(after_a_crash(place.path), ElementsAre("belt 0=2"));
}

TEST(Store, RefusesATransactionOverTwoStores) {
  const std::array<Place, 2> places;
  Store one{places[0].path};
  Store other{places[1].path};
  Atomic<int> value{0, "value"};
  troupe::Counter counter{0, "counter"};
  one.attach(value);
  other.attach(counter);
  EXPECT_THAT(message_from<troupe::UsageError>(
                  [&] { troupe::atomically([&] { value.set(1), counter.add(1); }); }),
              HasSubstr("writes to two stores"));
  EXPECT_EQ(value.get() + counter.value(), 0);
}

TEST(Store, ObjectsThatOutliveItCanBeReadButNotWritten) {
  Atomic<int> value{0, "value"};
  troupe::Queue<int> queue{"queue"};
  {
    const Place place;
    Store store{place.path};
    store.attach_all(value, queue);
    value.set(1);
  }
  EXPECT_THAT(message_from<troupe::StorageError>([&] { value.set(2); }),
              HasSubstr("has been closed"));
  EXPECT_THROW(queue.push(1), troupe::StorageError);
  EXPECT_EQ(value.get(), 1);
  EXPECT_TRUE(queue.empty());
}

TEST(Store, ATransactionCannotCommitWithoutAStoredObjectThatItChanged) {
  const Place place;
  Store store{place.path};
  Atomic<int> kept{0, "kept"};
  auto lost = std::make_unique<Atomic<int>>(0, "lost");
  store.attach_all(kept, *lost);
  EXPECT_THROW(troupe::atomically([&] { kept.set(1), lost->set(1), lost.reset(); }),
               troupe::UsageError);
  EXPECT_EQ(kept.get(), 0);
}

TEST(Store, OpensAPathThatLooksLikeAUri) {
  const Scratch folder;
  const std::string path = folder.path("50% of ?mode=memory#é");
  for (int life = 1; life <= 2; ++life) {
    Store store{path};
    troupe::Counter lives{0, "lives'; DROP TABLE records; --"};
    store.attach(lives);
    lives.add(1);
    EXPECT_EQ(lives.value(), life);
  }
  EXPECT_EQ(files_beside(path).size(), 1);
}

TEST(Store, HoldsWhatARunCommittedHoweverItRecovered) {
  const std::vector<std::pair<troupe::Handler, std::string>> cases{
      {both("forward"), "=1"},
      {both("backward").rollback_first(), "=0"},
      {both("again").retry(), "=2"},
      {both("afresh").rollback_first().retry(), "=1"}};
  for (const auto& [handler, expected] : cases) {
    const Place place;
    Store store{place.path};
    Atomic<int> value{0, "value"};
    troupe::Counter counter{0, "counter"};
    store.attach_all(value, counter);
    const auto step = [&](Act& act) {
      value.update([](int& n) { ++n; });
      counter.add(1);
      if (act.attempt() == 1) throw Jam{};
    };
    EXPECT_THAT(play_both(pair(step, idle).on<Jam>(handler).build()), HasSubstr("recovered"));
    EXPECT_THAT(after_a_crash(place.path),
                ElementsAre("counter 0" + expected, "value 0" + expected));
  }
}

TEST(Store, HoldsWhatTheDestructorOfACompensationWrites) {
  const Place place;
  Store store{place.path};
  Atomic<int> value{0, "value"};
  troupe::Counter counter{0, "counter"};
  store.attach_all(value, counter);
  const auto step = [&](Act& act) {
    counter.add(1);
    act.on_undo([held = std::make_shared<OnExit>([&] { value.set(1); })] {});
  };
  EXPECT_EQ(play_both(pair(step, idle).build()), "normal");
  EXPECT_THAT(after_a_crash(place.path), ElementsAre("counter 0=1", "value 0=1"));
}

}  // namespace
