#include <numeric>
#include <random>

#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using troupe::testing::History;
using Answer = troupe::testing::Serializability::Answer;

TEST(History, FindsAnOrderThatIsNeitherThatOfBeginningNorOfEnding) {
  History history;
  const auto last = history.begin();
  const auto first = history.begin();
  const auto second = history.begin();
  history.write(first, "x", "1");
  history.read(second, "x", "1");
  history.write(second, "x", "2");
  history.read(last, "x", "2");
  for (const auto transaction : {second, last, first}) history.commit(transaction);
  EXPECT_THAT(history.check().order, testing::ElementsAre(first, second, last));
  EXPECT_EQ(history.check(2).answer, Answer::undecided);
}

TEST(History, DemandsTheOrderOfTimestampsIfAllHaveOne) {
  History history;
  const auto writer = history.begin();
  const auto reader = history.begin();
  history.write(writer, "x", "1");
  history.read(reader, "x", "1");
  history.commit(writer, 8);
  history.commit(reader, 7);
  EXPECT_THAT(history.check().explanation, HasSubstr("the order of timestamps does not work"));
}

TEST(History, ExplainsWriteSkew) {
  History history;
  history.initially("x", "0");
  for (const auto& [from, to] : {std::pair{"x", "y"}, {"y", "x"}}) {
    const auto transaction = history.begin();
    history.read(transaction, from, *from == 'x' ? History::Value{"0"} : std::nullopt);
    history.write(transaction, to, "1\n");
    history.commit(transaction);
  }
  EXPECT_THAT(history.check().explanation,
              testing::AllOf(HasSubstr("no serial order works"),
                             HasSubstr("transaction 2 read y as absent and wrote x = 1\\n")));
}

TEST(History, NamesTheSourceOfADirtyRead) {
  for (const bool commit : {false, true}) {
    History history;
    const auto writer = history.begin();
    const auto reader = history.begin();
    history.write(writer, "x", "1");
    history.write(writer, "x", "2");
    history.read(reader, "x", "1");
    commit ? history.commit(writer) : history.abort(writer);
    history.commit(reader);
    EXPECT_EQ(history.check().explanation,
              std::string{"transaction 2 read x = 1, which transaction 1 wrote but "} +
                  (commit ? "then replaced or undid" : "did not commit"));
  }
}

TEST(History, AnAbortedChildLeavesItsReadsAndNotItsWrites) {
  const auto check = [](const char* child_reads, const char* parent_reads) {
    History history;
    const auto parent = history.begin();
    history.write(parent, "x", "1");
    const auto child = history.begin(parent);
    history.read(child, "x", child_reads);
    const auto grandchild = history.begin(child);
    history.write(grandchild, "x", "2");
    history.commit(grandchild);
    history.read(child, "x", "2");
    history.abort(child);
    history.read(parent, "x", parent_reads);
    history.commit(parent);
    return history.check().explanation;
  };
  EXPECT_EQ(check("1", "1"), "");
  EXPECT_EQ(check("1", "2"), "transaction 1 read x = 2 after it had written x = 1");
  EXPECT_EQ(check("0", "1"), "transaction 1 read x = 0 after it had written x = 1");
}

TEST(History, RefusesTransactionsThatAreNotOpen) {
  History history;
  EXPECT_THROW(history.abort(1), troupe::UsageError);
  const auto parent = history.begin();
  const auto child = history.begin(parent);
  EXPECT_THROW(history.commit(parent), troupe::UsageError);
  history.abort(parent);
  EXPECT_THROW(history.write(child, "x", "1"), troupe::UsageError);
}

struct Touched {
  bool writes;
  std::size_t key;
  std::size_t value;
};
using Script = std::vector<std::vector<Touched>>;

bool works_in_order(const Script& script, const std::vector<std::uint64_t>& order) {
  std::array<std::size_t, 3> values{};
  for (const std::uint64_t transaction : order) {
    for (const auto& [writes, key, value] : script.at(transaction - 1)) {
      if (writes) values.at(key) = value;
      if (values.at(key) != value) return false;
    }
  }
  return true;
}

TEST(History, AgreesWithTryingEveryPermutation) {
  std::mt19937 random{1};
  std::array<int, 2> answers{};
  for (int round = 0; round < 5000; ++round) {
    Script script(2 + random() % 5);
    History history;
    for (const char* key : {"0", "1", "2"}) history.initially(key, "0");
    std::vector<std::uint64_t> order;
    for (std::vector<Touched>& touches : script) {
      order.push_back(history.begin());
      for (auto left = 1 + random() % 3; left > 0; --left) {
        const auto [writes, key, value] =
            touches.emplace_back(Touched{random() % 5 < 3, random() % 3, random() % 3});
        (history.*(writes ? &History::write : &History::read))(order.back(), std::to_string(key),
                                                               std::to_string(value));
      }
      history.commit(order.back());
    }
    bool possible = works_in_order(script, order);
    while (!possible && std::ranges::next_permutation(order).found)
      possible = works_in_order(script, order);
    const auto verdict = history.check();
    ASSERT_EQ(verdict.answer, possible ? Answer::yes : Answer::no) << "in round " << round;
    ASSERT_TRUE(works_in_order(script, verdict.order));
    ++answers.at(possible ? 1 : 0);
  }
  EXPECT_THAT(answers, testing::Each(testing::Gt(1000)));
}

TEST(History, FindsOneLostUpdateAmongManyIndependentTransactions) {
  History history;
  for (int i = 0; i < 20'000; ++i) {
    const auto transaction = history.begin();
    const std::string key = std::to_string(i % 100);
    history.read(transaction, key,
                 i < 100 ? History::Value{} : std::to_string(i - (i == 19'950 ? 200 : 100)));
    history.write(transaction, key, std::to_string(i));
    history.commit(transaction);
  }
  EXPECT_EQ(history.check().answer, Answer::no);
}

}  // namespace
