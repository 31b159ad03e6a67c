#include "cluster/three_banks.hpp"

#include <array>
#include <troupe/cluster.hpp>
#include <troupe/troupe.hpp>

namespace support {
namespace banks {
namespace {

using namespace std::chrono_literals;
using troupe::Act;
using Account = troupe::Atomic<int>;

const std::array<troupe::Role<Account>, 3> roles{
    troupe::Role<Account>{"payer"}, troupe::Role<Account>{"payee"}, troupe::Role<Account>{"bank"}};
const troupe::Channel<int> money{"money", 1};

void book(Account& account) {
  account.update([](int& payments) { ++payments; });
}

troupe::Interaction plain_payment() {
  const auto pay = [](Act& act, Account& account) {
    book(account);
    act.send(money, 1);
    act.send(money, 1);
  };
  const auto collect = [](Act& act, Account& account) {
    act.receive(money);
    book(account);
  };
  return troupe::define("plain")
      .role(roles[0], pay)
      .role(roles[1], collect)
      .role(roles[2], collect)
      .build();
}

troupe::Interaction full_payment(const troupe::Interaction& plain) {
  troupe::Definition definition = troupe::define("full");
  troupe::Handler again =
      troupe::handler("again").rollback_first().retry({.times = 1, .backoff = 1ms});
  for (const troupe::Role<Account>& role : roles) {
    definition.guard(role, [](const Account& account) { return account.get() == 0; });
    definition.assertion(role, [](const Account& account) { return account.get() == 1; });
    definition.role(role, [plain, &role](Act& act, Account& account) {
      act.on_undo([] {});
      plain.play(role, account);
      if (&role == &roles[2] && act.attempt() == 1) throw std::runtime_error{"fault"};
    });
    again.role(role, [](Act&, Account&) {});
  }
  return definition.on<troupe::Universal>(again).build();
}

struct Bank {
  void play(const troupe::Interaction& payment, const troupe::Role<Account>& role) try {
    payment.play(role, account, {.entry_deadline = 3s});
    told = 1;
  } catch (const troupe::OutcomeUnknown&) {
    told.reset();
  } catch (const troupe::Error&) {
    told = 0;
  }

  Account account{0};
  std::optional<int> told;  // The payments that `play` reported, if it knew.
  std::optional<troupe::cluster::Node> node;
};

void require(bool condition, const std::string& otherwise) {
  if (!condition) throw std::logic_error{otherwise};
}

void audit(const std::array<Bank, 3>& banks) {
  for (const Bank& bank : banks) {
    // An account that is in doubt is locked until its node has learnt the outcome.
    const int payments = bank.account.get();
    require(payments == banks[0].account.get(), "the nodes disagree about the payment");
    require(bank.told.value_or(payments) == payments, "a player was told another outcome");
  }
  for (const auto limit = troupe::now() + 30s;; troupe::sleep_for(500ms)) {
    const troupe::cluster::Status status = troupe::cluster::status({});
    if (status.runs.empty() && status.waiting.empty()) return;
    require(troupe::now() < limit, "a run or a player is left in the cluster");
  }
}

void pay_once(bool full) {
  const troupe::Interaction plain = plain_payment();
  const troupe::Interaction whole = full_payment(plain);
  std::array<Bank, 3> banks;
  troupe::Runtime runtime;
  std::vector<troupe::Player> players;
  for (std::size_t index = 0; index < banks.size(); ++index) {
    Bank& bank = banks.at(index);
    const troupe::Role<Account>& role = roles.at(index);
    auto& node = bank.node.emplace(troupe::cluster::Access{},
                                   troupe::cluster::NodeOptions{.name = role.name(), .lease = 2s});
    const troupe::Interaction bound = node.bind(plain, money);
    const troupe::Interaction payment = full ? node.bind(whole) : bound;
    players.push_back(
        runtime.spawn(role.name(), [&bank, &role, payment] { bank.play(payment, role); }));
  }
  for (const troupe::Player& player : players) player.join();
  audit(banks);
}

}  // namespace
}  // namespace banks

troupe::testing::Exploration explore_three_banks(bool full, std::uint64_t schedules,
                                                 std::size_t faults) {
  return troupe::testing::explore(
      [full] { banks::pay_once(full); },
      {.schedules = schedules, .faults = faults, .lose_nodes_and_links = true});
}

}  // namespace support
