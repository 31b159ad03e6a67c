#include <deque>

#include "ledger.hpp"

namespace {

using namespace support;
using Call = FaultyDisk::Call;
using testing::HasSubstr;

class StoreCost : public testing::Test {
 protected:
  // Pages, for reads and writes.
  int count(Call kind, const Program& work) {
    const int before = calls_.at(static_cast<std::size_t>(kind));
    work();
    return calls_.at(static_cast<std::size_t>(kind)) - before;
  }

 private:
  std::array<std::atomic<int>, static_cast<std::size_t>(Call::remove) + 1> calls_{};
  FaultyDisk disk_{[this](Call call) {
                     ++calls_.at(static_cast<std::size_t>(call));
                     return SQLITE_OK;
                   },
                   FaultyDisk::PowerCuts::ignored};
};

TEST_F(StoreCost, OfACommitDoesNotDependOnALargeValueOrKeyBesideIt) {
  const Place place;
  troupe::Store store{place.path};
  const std::string large(std::size_t{4} << 20U, 'x');  // More than SQLite keeps in memory.
  troupe::Atomic<std::string> image{large, "image"};
  troupe::Counter counter{0, "counter"};
  troupe::Map<std::string, int> map{"map"};
  map.put(large, 1);
  store.attach_all(image, counter, map);
  const auto add = [&] { counter.add(1); };
  add();
  EXPECT_LT(count(Call::read, add), 5);
  EXPECT_LT(count(Call::write, add), 10);
  EXPECT_EQ(count(Call::sync, add), 1);
  EXPECT_LE(std::filesystem::file_size(place.path + "-wal"), std::size_t{8} << 20U);
}

TEST_F(StoreCost, AValueMayGrowLargeAndShrinkAgain) {
  const Place place;
  troupe::Store store{place.path};
  troupe::Atomic<std::string> text{"", "text"};
  store.attach(text);
  for (const std::size_t size : {5000U, 6000U, 896U, 897U, 3U}) {
    text.set(std::string(size, 'x'));
    EXPECT_THAT(after_a_crash(place.path), testing::ElementsAre("text 0=\"" + text.get() + '"'));
  }
}

TEST_F(StoreCost, LongKeysThatBeginAlikeStayApartAndInOrder) {
  const Place place;
  const std::string start(1000, 'x');
  troupe::Store store{place.path};
  troupe::Map<std::string, int> map{"map"};
  store.attach(map);
  std::string expected = "map";
  for (int number = 10; number < 20; ++number) {
    const std::string key = start + std::to_string(number);
    map.put(key, 0);
    map.put(key, number);
    if (number == 15) map.erase(key);
    if (number != 15)
      expected.append(" \"").append(key).append("\"=").append(std::to_string(number));
  }
  EXPECT_THAT(after_a_crash(place.path), testing::ElementsAre(expected));
}

TEST_F(StoreCost, ManyObjectsShareOneSync) {
  const Place place;
  for (int life = 0; life < 2; ++life) {
    Ledger ledger{place.path};
    ledger.advance();
    std::deque<troupe::Atomic<int>> values;
    for (int number = 0; number < 2000; ++number)
      values.emplace_back(life == 0 ? number : -1, std::to_string(number));
    std::vector<std::unique_ptr<troupe::Counter>> counters;
    counters.push_back(std::make_unique<troupe::Counter>(7, "counter " + std::to_string(life)));
    EXPECT_EQ(count(Call::sync, [&] { ledger.store.attach_all(values, counters); }), 1);
    EXPECT_EQ(values.back().get(), 1999);
    EXPECT_EQ(after_a_crash(place.path).size(), 2004 + life);
  }
}

TEST(AttachAll, KeepsThoseBeforeTheOneThatItRefuses) {
  const Place place;
  troupe::Store store{place.path};
  troupe::Atomic<int> first{1, "first"};
  troupe::Atomic<int> twin{2, "first"};
  troupe::Atomic<int> last{3, "last"};
  EXPECT_THAT(message_from<troupe::UsageError>([&] { store.attach_all(first, twin, last); }),
              HasSubstr("another object of that name"));
  first.set(4);
  EXPECT_THAT(after_a_crash(place.path), testing::ElementsAre("first 0=4"));
  EXPECT_THROW(store.attach_all(std::unique_ptr<troupe::Counter>{}), troupe::UsageError);
}

}  // namespace
