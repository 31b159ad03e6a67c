// Makes transfers until it is killed. It prints "TELLER COUNT" after each commit, and teller 0 also
// prints "-1 COUNT" as the command that its compensation would reverse.
#include <unistd.h>

#include <random>
#include <thread>

#include "store/bank.hpp"

namespace {

using support::Bank;

void say(int teller, int count) {
  const std::string line = std::to_string(teller) + " " + std::to_string(count) + "\n";
  if (write(STDOUT_FILENO, line.data(), line.size()) < 0) std::_Exit(1);
}

int add_to(troupe::Database<int, int>& database, troupe::DatabaseTransaction& transaction, int key,
           int amount) {
  const int sum = database.read(transaction, key).value_or(0) + amount;
  database.write(transaction, key, sum);
  return sum;
}

// It starts with the cash, so tellers cannot deadlock.
int transfer(Bank& bank, int teller, std::mt19937& random) {
  const int amount = static_cast<int>(random() % 50);
  bank.cash.update([&](int& cash) { cash -= 3 * amount; });
  troupe::atomically([&] {
    bank.accounts.update(static_cast<int>(random() % 100),
                         [&](auto& balance) { balance = balance.value_or(0) + amount; });
  });
  bank.cheques.push(amount);
  bank.reserve.add(amount);
  if (bank.cheques.size() > 5) bank.reserve.add(bank.cheques.pop());
  bank.odometers.at(static_cast<std::size_t>(teller)).advance(1);
  auto transaction = bank.counts.begin();
  const int count = add_to(bank.counts, transaction, teller, 1);
  bank.counts.end(transaction);
  return count;
}

int transfer_in_branch(Bank& bank, std::mt19937& random) {
  auto transaction = bank.branch.begin();
  add_to(bank.branch, transaction, 1 + static_cast<int>(random() % 9), -1);
  const int count = add_to(bank.branch, transaction, 0, 1);
  bank.branch.end(transaction);
  return count;
}

}  // namespace

int main(int /*count*/, char** arguments) {
  Bank bank{arguments[1]};
  const auto recall = bank.store.compensation<int>("recall", [](int) {});
  bank.store.recover();
  const troupe::Role<std::mt19937> clerk{"clerk"};
  int latest = 0;
  const auto pay = [&](troupe::Act& act, std::mt19937& random) {
    latest = transfer(bank, 0, random);
    act.on_undo(recall, latest);
    say(-1, latest);
  };
  const troupe::Interaction payment = troupe::define("payment").role(clerk, pay).build();
  const auto work = [&](int teller) {
    for (std::mt19937 random{static_cast<unsigned>(getpid() + teller)};;) {
      if (teller == 0) {
        payment.play(clerk, random);
        say(teller, latest);
      } else if (teller == Bank::tellers - 1) {
        say(teller, transfer_in_branch(bank, random));
      } else {
        say(teller, troupe::atomically([&] { return transfer(bank, teller, random); }));
      }
    }
  };
  std::vector<std::jthread> tellers;
  tellers.reserve(Bank::tellers);
  for (int teller = 0; teller < Bank::tellers; ++teller) tellers.emplace_back(work, teller);
}
