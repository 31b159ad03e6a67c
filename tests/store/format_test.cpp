#include <boost/container/flat_map.hpp>
#include <boost/container/small_vector.hpp>
#include <boost/container/static_vector.hpp>
#include <limits>
#include <list>
#include <set>
#include <unordered_map>

#include "files.hpp"
#include "support/odometer.hpp"

namespace sample {

enum class Shape : std::uint8_t { flat, forged };

struct Blank {
  int id;
  Shape shape;
  bool operator==(const Blank&) const = default;
};

}  // namespace sample

template <>
struct troupe::Codec<sample::Blank> {
  static constexpr auto name = "Blank";
  static auto encode(const sample::Blank& blank) {
    if (blank.id < 0) throw std::domain_error{"a blank needs a number"};
    return std::tie(blank.id, blank.shape);
  }
  static sample::Blank decode(std::tuple<int, sample::Shape> parts) {
    return {get<0>(parts), get<1>(parts)};
  }
};

namespace sample {

using namespace support;
template <class T>
using Limits = std::numeric_limits<T>;

const std::tuple numbers{true,
                         '\xe9',
                         Limits<std::int8_t>::min(),
                         Limits<std::int64_t>::min(),
                         Limits<std::uint64_t>::max(),
                         std::vector<int>{0, 23, 24, 255, 256, 65'535, 65'536, -1, -25},
                         0.1F,
                         -Limits<double>::infinity()};
const std::tuple others{std::string{"a\0\xff\"", 4},
                        1500ms,
                        std::chrono::sys_seconds{1'000'000'000s},
                        std::optional<std::optional<int>>{std::in_place},
                        std::variant<std::monostate, int, std::string>{"x"},
                        std::array{1, 2},
                        std::vector<bool>{true, false},
                        std::list<std::string>{""},
                        std::multiset{1, 1},
                        std::map<std::string, Blank>{{"a", {1, Shape::flat}}},
                        std::unordered_map<int, int>{{1, 2}}};

// Every kind of object, and every type that needs no codec.
struct Everything {
  explicit Everything(const std::string& path) : store{path} {
    store.attach_all(some_numbers, some_others, odometer, belt, stock, shelf, parts);
  }

  troupe::Store store;
  troupe::Atomic<std::remove_const_t<decltype(numbers)>> some_numbers{{}, "numbers"};
  troupe::Atomic<std::remove_const_t<decltype(others)>> some_others{{}, "others"};
  Odometer odometer;
  troupe::Queue<Blank> belt{"belt"};
  troupe::Counter stock{0, "stock", -10};
  troupe::Map<std::string, double> shelf{"shelf"};
  troupe::Database<int, Blank> parts{troupe::DatabaseEngine::multiversion, "parts"};
  std::string retracted;
  troupe::NamedCompensation<std::string> retract = store.compensation<std::string>(
      "retract", [this](const std::string& arm) { retracted += arm; });
};

// Returns the files as a crash in the last run would leave them.
std::unique_ptr<Crashed> write_sample() {
  const Place place;
  {
    Everything all{place.path};
    all.some_numbers.set(numbers);
    all.some_others.set(others);
    for (int id = 1; id <= 3; ++id) all.belt.push({id, Shape::forged});
  }
  Everything all{place.path};
  troupe::atomically([&] {
    all.odometer.advance(all.belt.pop().id), all.stock.subtract(4), all.shelf.put("width", 2.5);
  });
  auto transaction = all.parts.begin();
  all.parts.write(transaction, -1, {9, Shape::flat});
  all.parts.end(transaction);
  std::unique_ptr<Crashed> crashed;
  const troupe::Role<> arm{"arm"};
  const auto reach = [&](troupe::Act& act) {
    act.on_undo(all.retract, "upper");
    crashed = std::make_unique<Crashed>(place.path);
  };
  troupe::define("load").role(arm, reach).build().play(arm, {.key = "press"});
  return crashed;
}

void expect_sample(const std::string& path) {
  Everything all{path};
  EXPECT_TRUE(all.some_numbers.get() == numbers);
  EXPECT_TRUE(all.some_others.get() == others);
  EXPECT_EQ(all.odometer.reading(), 1);
  for (int id = 2; id <= 3; ++id) EXPECT_EQ(all.belt.try_pop(), (Blank{id, Shape::forged}));
  EXPECT_TRUE(all.belt.empty());
  EXPECT_EQ(all.stock.value(), -4);
  EXPECT_EQ(all.shelf.get("width"), 2.5);
  EXPECT_EQ(all.store.unfinished_runs().at(0).key, "press");
  all.store.recover();
  EXPECT_EQ(all.retracted, "upper");
  auto transaction = all.parts.begin();
  EXPECT_EQ(all.parts.read(transaction, -1), (Blank{9, Shape::flat}));
}

TEST(StoreFormat, GivesBackEveryTypeAsItWas) { expect_sample(write_sample()->path); }

// The files were made by `write_sample`, and must never be replaced.
TEST(StoreFormat, OpensVersionOne) {
  expect_sample(Crashed{CHECKOUT "/tests/store/version1/cell.store"}.path);
}

// So were these.
TEST(StoreFormat, OpensVersionTwo) {
  expect_sample(Crashed{CHECKOUT "/tests/store/version2/cell.store"}.path);
}

template <class T>
T after_a_restart(const T& value) {
  const Place place;
  troupe::Atomic<T> before{value, "value"};
  troupe::Store{place.path}.attach(before);
  troupe::Atomic<T> after{{}, "value"};
  troupe::Store{place.path}.attach(after);
  return after.get();
}

TEST(StoreFormat, KeepsBothHalvesOfAWideInteger) {
  const __uint128_t top = __uint128_t{1} << 127U;
  const std::tuple wide{
      std::array<__uint128_t, 4>{7, ~std::uint64_t{0}, top + 5, ~__uint128_t{0}},
      std::array<__int128_t, 5>{-7, std::uint64_t{1} << 63U, -(__int128_t{1} << 64U) - 1,
                                static_cast<__int128_t>(top), static_cast<__int128_t>(top - 1)}};
  EXPECT_TRUE(after_a_restart(wide) == wide);
}

TEST(StoreFormat, KeepsTheContainersOfOtherLibraries) {
  const std::tuple containers{boost::container::small_vector<int, 2>{1, 2, 3},
                              boost::container::static_vector<int, 4>{4, 5},
                              boost::container::flat_map<int, int, std::greater<>>{{1, 2}, {3, 4}}};
  EXPECT_TRUE(after_a_restart(containers) == containers);
}

// Nothing about its type shows that it has a limit.
class Tray {
 public:
  // NOLINTBEGIN(readability-identifier-naming): the standard library's names.
  using value_type = int;
  using iterator = std::vector<int>::const_iterator;
  // NOLINTEND(readability-identifier-naming)

  Tray() = default;
  Tray(std::initializer_list<int> parts) : parts_{parts}, room_{parts.size()} {}
  [[nodiscard]] iterator begin() const { return parts_.begin(); }
  [[nodiscard]] iterator end() const { return parts_.end(); }
  [[nodiscard]] std::size_t size() const { return parts_.size(); }
  void insert(iterator place, int part) {
    if (size() < room_) parts_.insert(place, part);
  }

 private:
  std::vector<int> parts_;
  std::size_t room_ = 0;
};

TEST(StoreFormat, RefusesAContainerThatDropsWhatIsLoadedIntoIt) {
  EXPECT_THAT(message_from<troupe::StorageError>([] { after_a_restart(Tray{1, 2, 3}); }),
              testing::HasSubstr("does not come back with the 3 elements that are stored"));
}

TEST(StoreFormat, ACodecThatThrowsAbortsTheWholeTransaction) {
  const Place place;
  Everything all{place.path};
  EXPECT_THROW(troupe::atomically([&] { all.stock.add(1), all.belt.push({-1, Shape::flat}); }),
               std::domain_error);
  EXPECT_EQ(all.stock.value(), 0);
  all.belt.push({1, Shape::flat});
  EXPECT_THAT(after_a_crash(place.path), testing::IsSupersetOf({"belt 0=[1,0]", "stock 0=0"}));
}

TEST(StoreFormat, RefusesAValuePastTheLimitAndGoesOn) {
  const Place place;
  troupe::Store store{place.path};
  troupe::Atomic<std::string> text{"old", "text"};
  store.attach(text);
  EXPECT_THAT(message_from<troupe::StorageError>(
                  [&] { text.set(std::string(std::size_t{256} << 20U, 'x')); }),
              testing::HasSubstr("the limit is 256 MiB"));
  text.update([](std::string& old) { old += "er"; });
  EXPECT_THAT(after_a_crash(place.path), testing::ElementsAre("text 0=\"older\""));
}

}  // namespace sample
