#include <array>
#include <sstream>

#include "subjects.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;

// What each of three transactions read, if it committed, and then the final values.
using Readings = std::array<std::string, 4>;

// Steps are such as "1w2=21": transaction 1 writes 21 to key 2. The others are r, s for a scan,
// c to commit and a to abort. Keys 1 and 2 start as 10 and 20.
struct Anomaly {
  std::string name;
  std::string steps;
  Readings sign;  // It has happened if all of these that are not empty are seen.
};

const std::vector<Anomaly> anomalies{
    {"G0_WriteCycle", "1w1=11 2w1=12 2w2=22 1w2=21 1c 2c", {"", "", "", "12,21,"}},
    {"G1a_AbortedRead", "1w1=101 2r1 1a 2c", {"", "101 ", "", ""}},
    {"G1b_IntermediateRead", "1w1=101 2r1 1w1=11 1c 2c", {"", "101 ", "", ""}},
    {"G1c_CircularInformationFlow", "1w1=11 2w2=22 1r2 2r1 1c 2c", {"22 ", "11 ", "", ""}},
    {"OTV_ObservedTransactionVanishes",
     "1w1=11 1w2=19 2w1=12 1c 3r1 3r2 2w2=18 2c 3c",
     {"", "", "12 19 ", ""}},
    {"PMP_PredicateManyPreceders", "1s 2w3=30 2c 1s 1c", {"10,20,10,20,30,", "", "", ""}},
    {"P4_LostUpdate", "1r1 2r1 1w1=11 2w1=12 1c 2c", {"10 ", "10 ", "", ""}},
    {"GSingle_ReadSkew", "1r1 2w1=12 2w2=18 2c 1r2 1c", {"10 18 ", "", "", ""}},
    {"G2Item_WriteSkew", "1r1 1r2 2r1 2r2 1w1=11 2w2=21 1c 2c", {"10 20 ", "10 20 ", "", ""}},
    {"G2_PredicateWriteSkew", "1s 2s 1w3=30 2w4=42 1c 2c", {"10,20,", "10,20,", "", ""}},
};

std::string scanned(const Operations& operations) {
  std::string text;
  for (const auto& [key, value] : operations.scan()) text += std::to_string(value) + ",";
  return text;
}

// With a `pace`, each step waits for its turn on the clock.
std::string take_steps(const Anomaly& anomaly, char own, std::chrono::seconds pace,
                       const Operations& operations) {
  std::string seen;
  std::istringstream steps{anomaly.steps};
  troupe::TimePoint turn{};
  for (std::string step; steps >> step; turn += pace) {
    if (step[0] != own) continue;
    troupe::sleep_until(turn);
    if (step[1] == 'r') seen += std::to_string(operations.read(step[2] - '0').value_or(0)) + " ";
    if (step[1] == 'w') operations.write(step[2] - '0', std::stoi(step.substr(4)));
    if (step[1] == 's') seen += scanned(operations);
    if (step[1] == 'a') throw Undo{};
  }
  return seen;
}

bool happens(const Anomaly& anomaly, const std::string& kind, std::chrono::seconds pace) {
  const Subject subject = make_subject(kind);
  subject.transact(
      [](const Operations& operations) { operations.write(1, 10), operations.write(2, 20); });
  Readings readings;
  std::atomic<int> ended_by_choice{0};
  const auto player = [&](std::size_t i) {
    return [&, i] {
      std::string seen;
      try {
        subject.transact([&](const Operations& operations) {
          seen = take_steps(anomaly, "123"[i], pace, operations);
        });
        readings.at(i) = seen;
      } catch (const Undo&) {
        readings.at(i).clear();
      } catch (const troupe::Error&) {
        return;
      }
      if (i < 2) ++ended_by_choice;
    };
  };
  together({player(0), player(1), player(2)});
  // Only an abort that cascades may take both.
  EXPECT_TRUE(ended_by_choice > 0 || kind == "Multiversion");
  subject.transact([&](const Operations& operations) { readings[3] = scanned(operations); });
  return std::ranges::equal(anomaly.sign, readings, [](const auto& sign, const auto& seen) {
    return sign.empty() || sign == seen;
  });
}

class Anomalies : public testing::TestWithParam<std::tuple<std::string, Anomaly>> {};

TEST_P(Anomalies, ArePrevented) {
  const std::string& kind = get<0>(GetParam());
  const Anomaly& anomaly = get<1>(GetParam());
  everywhere([&] { EXPECT_FALSE(happens(anomaly, kind, 0s)); });
  if (has_fibers) simulated([&] { EXPECT_FALSE(happens(anomaly, kind, 1s)); });
}

INSTANTIATE_TEST_SUITE_P(
    In, Anomalies,
    testing::Combine(testing::Values("Atomic", "Map", "Locking", "Multiversion"),
                     testing::ValuesIn(anomalies)),
    [](const auto& test) { return get<0>(test.param) + "_" + get<1>(test.param).name; });

TEST(AnomalyScripts, AllShowTheirAnomalyWithoutIsolationAndOnlyWriteSkewUnderSnapshots) {
  for (const Anomaly& anomaly : anomalies) {
    simulated([&] { EXPECT_TRUE(happens(anomaly, "Unprotected", 1s)) << anomaly.name; }, 1);
    simulated(
        [&] {
          EXPECT_EQ(happens(anomaly, "Snapshot", 1s), anomaly.name.starts_with("G2"))
              << anomaly.name;
        },
        1);
  }
}

}  // namespace
