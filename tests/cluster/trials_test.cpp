// Two processes make a transfer over three members of etcd, and something goes wrong at one step.

#include <csignal>
#include <cstdio>
#include <random>

#include "cluster/rig/proxy.hpp"
#include "cluster/two_nodes.hpp"
#include "support/count.hpp"

namespace {

using namespace support;
using Clock = std::chrono::steady_clock;

enum class Mishap : std::uint8_t { kill, pause, cut, lost_reply, dead_leader };

class Bank {
 public:
  Bank(const EtcdServers& etcd, const std::string& name, const std::string& name_space)
      : proxy{etcd.ports},
        command_{PROGRAMS "/bank_node", name, scratch_.path("bank.db"), name_space} {
    command_.insert(command_.end(), proxy.endpoints.begin(), proxy.endpoints.end());
    restart();
  }
  void restart() { process.reset(), process = std::make_unique<Process>(command_); }
  void tell(const std::string& line) const { process->write(line + "\n"); }
  [[nodiscard]] std::string answer() const { return process->read_line().value_or("dead"); }
  // The balance, and the number of transfers.
  [[nodiscard]] std::pair<int, int> books() const {
    tell("books");
    std::pair<int, int> books{-1, -1};
    std::istringstream{answer()} >> books.first >> books.second;
    return books;
  }

  Proxy proxy;
  std::unique_ptr<Process> process;

 private:
  Scratch scratch_;
  std::vector<std::string> command_;
};

class Trial {
 public:
  // The seeds go through every mishap at every step, which is one of the victim's transactions.
  Trial(EtcdServers& etcd, unsigned seed)
      : etcd_{etcd}, random_{seed}, mishap_{static_cast<Mishap>(seed % 5)} {
    const auto [name, steps] = std::array<std::pair<const char*, unsigned>, 3>{
        {{"plain", 5},
         {"full", 9},
         {"faulty", 16}}}.at(seed / 5 % 3);
    command_ = name;
    step_ = static_cast<int>(1 + (seed / 15 + seed % 15 * 3) % steps);
  }

  // Returns the victim's outcome and the survivor's.
  std::string run() {
    SCOPED_TRACE(command_ + ", mishap " + std::to_string(static_cast<int>(mishap_)) + " at step " +
                 std::to_string(step_));
    EXPECT_EQ(victim_.books().first + survivor_.books().first, 200);
    const std::size_t leader = mishap_ == Mishap::dead_leader ? etcd_.leader() : 0;
    victim_.proxy.ambush(step_, harm(), [&] { strike(leader); });
    struck_at_ = Clock::now();
    victim_.tell(command_);
    survivor_.tell(command_);
    const std::string survivors = survivor_.answer();
    delay = Clock::now() - struck_at_.load();
    victim_.proxy.ambush(0, Proxy::Harm::none);
    if (mishap_ == Mishap::pause) victim_.process->signal(SIGCONT);
    const std::string victims = victim_.answer();
    victim_.proxy.mend();
    if (struck && mishap_ == Mishap::kill) victim_.restart();
    if (struck && mishap_ == Mishap::dead_leader) etcd_.restart(leader);
    audit({victims, survivors});
    return victims + " / " + survivors;
  }

  std::atomic<bool> struck = false;
  Clock::duration delay{};

 private:
  [[nodiscard]] Proxy::Harm harm() {
    if (mishap_ == Mishap::lost_reply) return Proxy::Harm::lose_reply;
    const bool before = random_() % 2 == 0;
    if (mishap_ == Mishap::dead_leader || (mishap_ == Mishap::pause && !before))
      return Proxy::Harm::none;
    return before ? Proxy::Harm::delay_request : Proxy::Harm::cut_after;
  }

  void strike(std::size_t leader) {
    struck_at_ = Clock::now();
    struck = true;
    if (mishap_ == Mishap::kill || mishap_ == Mishap::pause)
      victim_.process->signal(mishap_ == Mishap::kill ? SIGKILL : SIGSTOP);
    if (mishap_ == Mishap::dead_leader) etcd_.kill(leader);
  }

  void audit(const std::vector<std::string>& outcomes) {
    const auto [balance, transfers] = victim_.books();
    EXPECT_EQ(survivor_.books(), std::pair(200 - balance, transfers));
    EXPECT_EQ(std::abs(balance - 100), 7 * transfers);
    for (const std::string& outcome : outcomes)
      EXPECT_NE(outcome, transfers == 1 ? "undone" : "committed");
    EXPECT_THAT(outcomes[1], testing::Ne("dead"));
    if (mishap_ == Mishap::lost_reply) {
      EXPECT_THAT(outcomes, testing::Each("committed"));
    }
    EXPECT_LT(delay, 2s + 2s);
    EXPECT_TRUE(is_clean(access_));
  }

  EtcdServers& etcd_;
  std::mt19937 random_;
  const Mishap mishap_;
  std::string command_;
  int step_ = 0;
  std::atomic<Clock::time_point> struck_at_;
  const Access access_ = etcd_.access();
  const bool payer_suffers_ = random_() % 2 == 0;
  Bank victim_{etcd_, payer_suffers_ ? "payer" : "payee", access_.name_space};
  Bank survivor_{etcd_, payer_suffers_ ? "payee" : "payer", access_.name_space};
};

TEST(Trials, NoMishapAtAnyStepSplitsTheDecisionLosesMoneyOrHoldsUpASurvivor) {
  EtcdServers etcd{3};
  const int first = count_from("TROUPE_FIRST_TRIAL", 0);
  const int trials = count_from("TROUPE_TRIALS", 15);
  std::map<std::string, int> outcomes;
  Clock::duration longest{};
  int struck = 0;
  // A run may be over in fewer steps than the mishap waits for, and that is no trial.
  for (int seed = first; struck < trials && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Trial trial{etcd, static_cast<unsigned>(seed)};
    const std::string outcome = trial.run();
    if (!trial.struck) continue;
    ++struck;
    ++outcomes[outcome];
    longest = std::max(longest, trial.delay);
  }
  for (const auto& [outcome, count] : outcomes)
    std::printf("%d with victim / survivor %s\n", count, outcome.c_str());
  std::printf("a survivor finished %.2f s after the mishap at the latest\n",
              std::chrono::duration<double>{longest}.count());
}

}  // namespace
