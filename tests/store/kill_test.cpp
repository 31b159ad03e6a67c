#include <csignal>
#include <random>

#include "bank.hpp"
#include "files.hpp"
#include "support/count.hpp"
#include "support/process.hpp"

namespace {

using namespace support;

using Acknowledged = std::map<int, int>;  // The latest number on each kind of line.

// Kills it at some moment while it starts, or after some commits.
void run_and_kill(const std::string& path, std::mt19937& random, Acknowledged& acknowledged) {
  Process transfers{{PROGRAMS "/transfers", path}};
  std::string output;
  const bool early = random() % 4 == 0;
  for (auto lines = early ? 0 : 1 + random() % 60; lines > 0; --lines)
    output += transfers.read_line().value_or("") + "\n";
  std::this_thread::sleep_for(std::chrono::microseconds{random() % (early ? 15'000 : 3000)});
  transfers.signal(SIGKILL);
  const Process::Result result = transfers.finish();
  EXPECT_EQ(result.status, -SIGKILL);
  EXPECT_EQ(result.err, "");
  std::istringstream lines{output + result.out};
  for (int teller = 0, count = 0; lines >> teller >> count;) acknowledged[teller] = count;
}

std::int64_t money_in(Bank& bank) {
  std::int64_t money = bank.cash.get() + bank.reserve.value();
  for (const auto& [account, balance] : bank.accounts.scan()) money += balance;
  return troupe::atomically([&] {
    while (const std::optional<int> cheque = bank.cheques.try_pop()) money += *cheque;
    return money;
  });
}

int stored_in(troupe::Database<int, int>& database, int key) {
  auto transaction = database.begin();
  return database.read(transaction, key).value_or(0);
}

// Looks at a copy, so that the next life has to recover for itself. Returns the unfinished runs.
std::size_t audit(const std::string& path, Acknowledged& acknowledged) {
  const Crashed copy{path};
  Bank bank{copy.path};
  EXPECT_EQ(money_in(bank), Bank::total);
  int branch_total = 0;
  for (int key = 0; key < 10; ++key) branch_total += stored_in(bank.branch, key);
  EXPECT_EQ(branch_total, 0);
  for (int teller = 0; teller < Bank::tellers; ++teller) {
    const bool in_branch = teller == Bank::tellers - 1;
    const int count = in_branch ? stored_in(bank.branch, 0) : stored_in(bank.counts, teller);
    EXPECT_THAT(count - acknowledged[teller], testing::AnyOf(0, 1)) << "for teller " << teller;
    EXPECT_TRUE(in_branch ||
                bank.odometers.at(static_cast<std::size_t>(teller)).reading() == count);
    acknowledged[teller] = count;
  }
  // A command that was sent is either committed or waiting for its compensation, and never both.
  const std::vector<troupe::UnfinishedRun> runs = bank.store.unfinished_runs();
  EXPECT_TRUE(!runs.empty() || acknowledged[-1] <= acknowledged[0]);
  for (const troupe::UnfinishedRun& run : runs) {
    EXPECT_EQ(run.compensations.at(0).arguments, "[" + std::to_string(acknowledged[0] + 1) + "]");
  }
  acknowledged.erase(-1);
  return runs.size();
}

TEST(Kill, AtRandomMomentsLosesNoAcknowledgedCommitAndShowsNoPartOfOne) {
  std::mt19937 random{1};
  std::size_t unfinished = 0;
  int commits = 0;
  // Each store lives through 25 kills, so that some come during creation.
  for (int left = count_from("TROUPE_KILLS", 50); left > 0;) {
    const Place place;
    Acknowledged acknowledged;
    for (int life = 0; life < 25 && left > 0; ++life, --left) {
      run_and_kill(place.path, random, acknowledged);
      unfinished += audit(place.path, acknowledged);
      ASSERT_FALSE(HasFailure());
    }
    for (const auto& [teller, count] : acknowledged) commits += count;
  }
  std::cout << commits << " commits, and " << unfinished << " unfinished runs found\n";
  EXPECT_GT(commits, 100);
  EXPECT_GT(unfinished, 0);
}

TEST(BadStore, OneThatIsOpenInAnotherProcessUntilThatDies) {
  const Place place;
  Process transfers{{PROGRAMS "/transfers", place.path}};
  ASSERT_TRUE(transfers.read_line());
  EXPECT_THAT(message_from<troupe::StorageError>([&] { const Bank bank{place.path}; }),
              testing::HasSubstr("is already open"));
  transfers.signal(SIGKILL);
  EXPECT_EQ(transfers.finish().status, -SIGKILL);
  Bank bank{place.path};
  EXPECT_EQ(money_in(bank), Bank::total);
}

}  // namespace
