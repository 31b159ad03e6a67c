// One side of a transfer, for the fault trials. It answers each line of its input with one line.
//
//   bank_node payer|payee STORE NAMESPACE ENDPOINT...

#include <iostream>
#include <troupe/cluster.hpp>
#include <troupe/store.hpp>
#include <troupe/troupe.hpp>

namespace {

using namespace std::chrono_literals;
using troupe::Act;

struct Account {
  troupe::Atomic<int> balance{100, "balance"};
  troupe::Atomic<int> transfers{0, "transfers"};
  bool faulty = false;

  void add(int amount) {
    balance.update([&](int& sum) { sum += amount; });
    transfers.update([](int& count) { ++count; });
  }
};

const troupe::Role<Account> payer{"payer"};
const troupe::Role<Account> payee{"payee"};
const troupe::Channel<int> amount{"amount"};

troupe::Definition payment(const std::string& name) {
  return troupe::define(name)
      .role(payer, [](Act& act, Account& account) { account.add(-7), act.send(amount, 7); })
      .role(payee, [](Act& act, Account& account) { account.add(act.receive(amount)); });
}

// It has every kind of step: guards, nesting, compensation, rollback, a handler and assertions.
troupe::Definition full_payment(const troupe::Interaction& nested) {
  const auto solvent = [](const Account& account) { return account.balance.get() > 0; };
  const auto part = [nested](const troupe::Role<Account>& role) {
    return [nested, role](Act& act, Account& account) {
      act.on_undo([] {});
      nested.play(role, account);
      if (std::exchange(account.faulty, false)) throw std::runtime_error{"fault"};
    };
  };
  return troupe::define("full")
      .guard(payer, solvent)
      .guard(payee, solvent)
      .role(payer, part(payer))
      .role(payee, part(payee))
      .assertion(payer, solvent)
      .on<troupe::Universal>(troupe::handler("again")
                                 .rollback_first()
                                 .role(payer, part(payer))
                                 .role(payee, part(payee)));
}

std::string play(const troupe::Interaction& interaction, const troupe::Role<Account>& role,
                 Account& account) try {
  interaction.play(role, account, {.entry_deadline = 2s});
  return "committed";
} catch (const troupe::OutcomeUnknown&) {
  return "unknown";
} catch (const troupe::Error&) {
  return "undone";
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments{argv + 1, argv + argc};
  troupe::Store store{arguments.at(1)};
  Account account;
  troupe::cluster::Node node{{.endpoints = {arguments.begin() + 3, arguments.end()},
                              .name_space = arguments[2],
                              .patience = 20s},
                             {.name = arguments[0], .lease = 2s, .store = &store}};
  store.attach(account.balance);
  store.attach(account.transfers);
  const troupe::Interaction plain = node.bind(payment("plain").build(), amount);
  const troupe::Interaction full = node.bind(full_payment(plain).build());
  for (std::string command; std::getline(std::cin, command); std::cout << '\n' << std::flush) {
    if (command == "books") {
      if (!node.wait_until_joined(20s)) throw std::runtime_error{"it cannot join again"};
      std::cout << account.balance.get() << ' ' << account.transfers.get();
    } else {
      account.faulty = command == "faulty" && arguments[0] == "payee";
      std::cout << play(command == "plain" ? plain : full, arguments[0] == "payer" ? payer : payee,
                        account);
    }
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
