#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <troupe/troupe.hpp>

#include "comparison.hpp"

namespace bench {

inline constexpr std::size_t account_count = 1000;

// The same pairs of different accounts for every contender, at next to no cost.
class Pairs {
 public:
  explicit Pairs(std::uint64_t seed = 0) : state_{seed} {}

  [[nodiscard]] std::pair<std::size_t, std::size_t> next() {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    const std::size_t from = (state_ >> 48U) * account_count >> 16U;
    const std::size_t other = (state_ >> 32U & 0xffffU) * (account_count - 1) >> 16U;
    return {from, other < from ? other : other + 1};
  }

 private:
  std::uint64_t state_;
};

template <class Transfer>
void make_transfers(std::int64_t count, const Transfer& transfer, std::uint64_t seed = 0) {
  Pairs pairs{seed};
  for (std::int64_t i = 0; i < count; ++i) std::apply(transfer, pairs.next());
}

struct Accounts {
  Accounts() {
    while (all.size() < account_count) all.emplace_back(0, "account " + std::to_string(all.size()));
  }

  // The credit is in a child transaction.
  void transfer(std::size_t from, std::size_t to) {
    troupe::atomically([&] {
      all[from].update([](std::int64_t& balance) { --balance; });
      troupe::atomically([&] { all[to].update([](std::int64_t& balance) { ++balance; }); });
    });
  }

  void audit() const {
    std::int64_t sum = 0;
    for (const auto& account : all) sum += account.get();
    require(sum == 0, "money has been lost");
  }

  std::deque<troupe::Atomic<std::int64_t>> all;
};

}  // namespace bench
