#include "ledger.hpp"

namespace upgrades {

struct Length {
  int micrometres;
  bool operator==(const Length&) const = default;
};

}  // namespace upgrades

template <>
struct troupe::Codec<upgrades::Length> {
  static constexpr auto name = "Length";
  static int encode(const upgrades::Length& length) { return length.micrometres; }
  static upgrades::Length decode(int micrometres) { return {micrometres}; }
};

namespace upgrades {
namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;
using troupe::Atomic;
using troupe::Store;
using troupe::upgrade_from;

const auto from_millimetres = upgrade_from<int>([](int length) { return Length{1000 * length}; });
const auto from_length = upgrade_from<Length>(
    [](const Length& length) { return std::to_string(length.micrometres) + " um"; });

class Upgrade : public testing::Test {
 protected:
  [[nodiscard]] const std::string& path() const { return place_.path; }

  template <class Value>
  void keep(const Value& value) const {
    Atomic<Value> object{value, "stroke"};
    Store store{path()};
    store.remove("stroke");
    store.attach(object);
  }
  template <class Value, class... Upgrades>
  [[nodiscard]] Value read(const Upgrades&... all) const {
    Atomic<Value> object{{}, "stroke"};
    Store{path()}.attach(object, all...);
    return object.get();
  }
  template <class Error, class Value, class... Upgrades>
  [[nodiscard]] std::string refusal(const Upgrades&... all) const {
    const StoreFiles before = StoreFiles::at(path());
    std::string why = message_from<Error>([&] { static_cast<void>(read<Value>(all...)); });
    EXPECT_TRUE(StoreFiles::at(path()) == before);
    return why;
  }

  // Leaves a run unfinished, with those arguments for the compensation "lower".
  template <class... Arguments>
  void leave_unfinished(const Arguments&... arguments) const {
    Store store{path()};
    const auto lower = store.compensation<Arguments...>(
        "lower", [](const Arguments&...) { throw std::runtime_error{"jammed"}; });
    const troupe::Role<> hoist{"hoist"};
    const auto lift = [&](troupe::Act& act) {
      act.on_undo(lower, arguments...);
      throw std::runtime_error{"slipped"};
    };
    EXPECT_THROW(troupe::define("lift").role(hoist, lift).build().play(hoist), troupe::Failed);
  }

 private:
  QuickDisk disk_;
  Place place_;
};

TEST_F(Upgrade, HappensOnceHoweverOftenTheProgramStarts) {
  keep(42);
  for (int start = 0; start < 3; ++start) EXPECT_EQ(read<Length>(from_millimetres), Length{42'000});
  EXPECT_EQ(read<Length>(), Length{42'000});
}

TEST_F(Upgrade, IsNotNeededByANewStore) {
  EXPECT_FALSE(Store{path()}.contains("stroke"));
  EXPECT_EQ(read<Length>(from_millimetres), Length{0});
  EXPECT_TRUE(Store{path()}.contains("stroke"));
}

TEST_F(Upgrade, ChainsFromAnyOlderTypeInAnyOrder) {
  keep(42);
  EXPECT_EQ(read<std::string>(from_millimetres, from_length), "42000 um");
  keep(42);
  EXPECT_EQ(read<std::string>(from_length, from_millimetres), "42000 um");
  keep(Length{7});
  EXPECT_EQ(read<std::string>(from_millimetres, from_length), "7 um");
}

TEST_F(Upgrade, MayReturnWhatConvertsToTheNewType) {
  keep(42);
  EXPECT_EQ(read<std::int64_t>(upgrade_from<int>([](int old) { return old; })), 42);
  EXPECT_EQ(read<std::string>(upgrade_from<std::int64_t>([](std::int64_t) { return "long"; })),
            "long");
}

TEST_F(Upgrade, TurnsAnAtomicIntoACounterAndBack) {
  keep(42);
  for (int start = 0; start < 2; ++start) {
    troupe::Counter counter{0, "stroke"};
    Store{path()}.attach(counter, upgrade_from<int>([](int old) { return old + 1; }));
    EXPECT_EQ(counter.value(), 43);
  }
  EXPECT_EQ(read<double>(upgrade_from<std::int64_t>([](std::int64_t old) { return old; })), 43.0);
}

TEST_F(Upgrade, SkipsNoStepThoughAnEarlierResultWouldDo) {
  keep(42);
  Store store{path()};
  troupe::Counter counter{0, "stroke"};
  store.attach(counter, upgrade_from<int>([](int old) { return std::int64_t{old}; }),
               upgrade_from<std::int64_t>([](std::int64_t old) { return 1000 * old; }));
  EXPECT_EQ(counter.value(), 42'000);
  {
    troupe::Map<bool, short> old{"strokes"};
    old.put(true, 3);
    store.attach(old);
  }
  troupe::Map<bool, double> strokes{"strokes"};
  store.attach(strokes, upgrade_from<short>([](short old) { return old + 2; }),
               upgrade_from<std::pair<bool, int>>([](std::pair<bool, int> old) {
                 return std::pair{old.first, old.second / 2.0};
               }));
  EXPECT_EQ(strokes.get(true), 2.5);
}

TEST_F(Upgrade, ThatThrowsOrDoesNotFitChangesNothing) {
  using troupe::StorageError;
  keep(42);
  const auto failing =
      upgrade_from<Length>([](Length) -> std::string { throw std::range_error{"too long"}; });
  EXPECT_THAT((refusal<StorageError, std::string>(from_millimetres, failing)),
              HasSubstr("\"stroke\" cannot be upgraded from atomic<i32>: too long"));
  EXPECT_THAT((refusal<StorageError, std::string>(from_length)),
              HasSubstr("is stored as atomic<i32>, and cannot be opened as atomic<string>; attach "
                        "it with an upgrade_from"));
}

TEST_F(Upgrade, ThatCouldNeverBeRightIsRefusedWhateverIsStored) {
  using troupe::UsageError;
  static_cast<void>(Store{path()});
  EXPECT_THAT((refusal<UsageError, int>(upgrade_from<int>([](int old) { return 1000 * old; }))),
              HasSubstr("old values could not be told from new"));
  EXPECT_THAT((refusal<UsageError, Length>(from_millimetres, from_millimetres)),
              HasSubstr("the upgrade from i32 is given twice"));
  EXPECT_THAT((refusal<UsageError, std::string>(from_millimetres)),
              HasSubstr("returns Length(i32), which atomic<string> does not hold"));
}

TEST_F(Upgrade, CoversTheItemsOfAQueue) {
  {
    Store store{path()};
    troupe::Queue<int> belt{"belt"};
    store.attach(belt);
    for (int item = 1; item <= 300; ++item) belt.push(item);
    EXPECT_EQ(belt.pop(), 1);
  }
  for (int item = 2; item <= 3; ++item) {
    Store store{path()};
    troupe::Queue<std::string> belt{"belt"};
    store.attach(belt, from_millimetres, from_length);
    EXPECT_EQ(belt.pop(), std::to_string(item) + "000 um");
    belt.push("last");
    EXPECT_EQ(belt.size(), 299);
  }
}

TEST_F(Upgrade, CoversTheValuesAndKeysOfAMapOrADatabase) {
  using Item = std::pair<int, Length>;
  const auto name_keys = upgrade_from<Item>(
      [](const Item& old) { return std::pair{"axis " + std::to_string(old.first), old.second}; });
  for (const auto engine :
       {troupe::DatabaseEngine::locking, troupe::DatabaseEngine::multiversion}) {
    Store store{path()};
    store.remove("strokes");
    {
      troupe::Map<int, int> old{"strokes"};
      old.put(1, 10);
      old.put(2, 20);
      store.attach(old);
    }
    troupe::Database<std::string, std::string> strokes{engine, "strokes"};
    store.attach(strokes, from_millimetres, name_keys, from_length);
    auto transaction = strokes.begin();
    EXPECT_THAT(strokes.scan(transaction),
                ElementsAre(Pair("axis 1", "10000 um"), Pair("axis 2", "20000 um")));
    EXPECT_THAT(after_a_crash(path()),
                ElementsAre(R"(strokes "axis 1"="10000 um" "axis 2"="20000 um")"));
  }
}

TEST_F(Upgrade, ThatWouldMergeTwoKeysOrFailsHalfWayChangesNothing) {
  troupe::Map<int, int> old{"strokes"};
  old.put(1, 10);
  old.put(2, -20);
  Store{path()}.attach(old);
  const StoreFiles before = StoreFiles::at(path());
  troupe::Map<bool, int> merged{"strokes"};
  const auto merge = upgrade_from<std::pair<int, int>>(
      [](const std::pair<int, int>& item) { return std::pair{true, item.second}; });
  EXPECT_THAT(message_from<troupe::StorageError>([&] { Store{path()}.attach(merged, merge); }),
              HasSubstr("two of its keys become true"));
  troupe::Map<int, Length> checked{"strokes"};
  const auto check = upgrade_from<int>(
      [](int length) { return length > 0 ? Length{length} : throw std::range_error{"negative"}; });
  EXPECT_THROW(Store{path()}.attach(checked, check), troupe::StorageError);
  EXPECT_THAT(checked.scan(), testing::IsEmpty());
  EXPECT_TRUE(StoreFiles::at(path()) == before);
}

TEST_F(Upgrade, CoversTheArgumentsOfANamedCompensation) {
  using Two = std::tuple<std::string, Length>;
  leave_unfinished(1);
  leave_unfinished(Length{2});
  leave_unfinished(std::string{"y"}, Length{3});
  const auto add_axis =
      upgrade_from<Length>([](Length to) { return std::tuple{std::string{"x"}, to}; });
  const auto add_speed =
      upgrade_from<Two>([](const Two& old) { return std::tuple_cat(old, std::tuple{0.5}); });
  std::vector<std::string> moves;
  const auto lower = [&](const std::string& axis, Length to, double) {
    moves.push_back(axis + std::to_string(to.micrometres));
  };
  Store{path()}.compensation<std::string, Length, double>("lower", lower, from_millimetres,
                                                          add_axis, add_speed);
  EXPECT_THAT(listing_of(path()),
              ElementsAre(R"(lift() lower["y",3,0.5])", R"(lift() lower["x",2,0.5])",
                          R"(lift() lower["x",1000,0.5])"));
  Store store{path()};
  store.compensation<std::string, Length, double>("lower", lower, from_millimetres, add_axis,
                                                  add_speed);
  store.recover();
  EXPECT_THAT(moves, ElementsAre("y3", "x2", "x1000"));
}

TEST_F(Upgrade, OfArgumentsThatThrowsLeavesTheNameFree) {
  leave_unfinished(1);
  Store store{path()};
  const auto failing = upgrade_from<int>([](int) -> Length { throw std::range_error{"too long"}; });
  Length lowered{};
  const auto lower = [&](Length to) { lowered = to; };
  EXPECT_THAT(message_from<troupe::StorageError>(
                  [&] { store.compensation<Length>("lower", lower, failing); }),
              HasSubstr("\"lower\" cannot be upgraded from <i32>: too long"));
  store.compensation<Length>("lower", lower, from_millimetres);
  store.recover();
  EXPECT_EQ(lowered, Length{1000});
}

}  // namespace
}  // namespace upgrades
