// Two processes each hold an account in a store of their own, and move money from one to the other.
//
//   transfer payer|payee ETCD-URL STORE

#include <iostream>
#include <troupe/cluster.hpp>
#include <troupe/store.hpp>
#include <troupe/troupe.hpp>

namespace {

using namespace std::chrono_literals;
using troupe::Act;

struct Account {
  troupe::Atomic<int> balance{100, "balance"};
  int due = 0;
};

const troupe::Role<Account> payer{"payer"};
const troupe::Role<Account> payee{"payee"};
const troupe::Channel<int> amount{"amount"};

// Both processes have the same definition. An assertion is checked where its role's object is.
troupe::Interaction define_transfer() {
  return troupe::define("transfer")
      .entry_deadline(10s)
      .role(payer,
            [](Act& act, Account& account) {
              account.balance.update([&](int& sum) { sum -= account.due; });
              act.send(amount, account.due);
            })
      .role(payee,
            [](Act& act, Account& account) {
              const int received = act.receive(amount);
              account.balance.update([&](int& sum) { sum += received; });
            })
      .assertion(payer, [](const Account& account) { return account.balance.get() >= 0; })
      .build();
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments{argv + 1, argv + argc};
  if (arguments.size() != 3 || (arguments[0] != "payer" && arguments[0] != "payee"))
    throw std::invalid_argument{"usage: transfer payer|payee ETCD-URL STORE"};
  const std::string& side = arguments[0];

  Account account;
  troupe::Store store{arguments[2]};
  // Joining settles a transfer that a crash left undecided, so it comes before attaching.
  troupe::cluster::Node node{{.endpoints = {arguments[1]}, .name_space = "bank"},
                             {.name = side, .store = &store}};
  store.attach(account.balance);
  const troupe::Interaction transfer = node.bind(define_transfer(), amount);

  int number = 0;
  for (const int due : {40, 20, 500, 10}) {
    account.due = due;
    std::cout << side << ": transfer " << ++number;
    try {
      transfer.play(side == "payer" ? payer : payee, account);
      std::cout << " has committed\n" << std::flush;
    } catch (const troupe::Aborted& aborted) {
      std::cout << " is undone: " << aborted.what() << '\n' << std::flush;
    }
  }
  std::cout << side << ": balance " << account.balance.get() << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << "transfer: " << error.what() << '\n';
  return 2;
}
