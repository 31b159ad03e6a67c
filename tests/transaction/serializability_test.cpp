#include <array>
#include <map>
#include <mutex>
#include <random>

#include "support/worlds.hpp"

namespace {

using namespace support;

constexpr std::size_t accounts = 4;

struct Step {
  std::size_t object;
  int seen;
  int left;
};

// Random nested transactions that deadlock freely, each retried until it commits.
class Workload {
 public:
  void commit_some(unsigned seed) {
    std::mt19937 random{seed};
    for (int committed = 0; committed < 15;) {
      std::vector<Step> steps;
      try {
        troupe::atomically([&] { work(random, steps, 0); });
      } catch (const troupe::Deadlock&) {
        continue;
      }
      ++committed;
      const std::lock_guard guard{mutex_};
      EXPECT_TRUE(history_.emplace(troupe::last_commit_timestamp(), steps).second);
    }
  }

  void expect_serial_in_timestamp_order() {
    std::array<int, accounts> values{};
    for (const auto& [timestamp, steps] : history_) {
      for (const Step& step : steps) {
        ASSERT_EQ(std::exchange(values[step.object], step.left), step.seen) << "at " << timestamp;
      }
    }
    for (std::size_t i = 0; i < accounts; ++i) EXPECT_EQ(shared_[i].get(), values[i]);
  }

 private:
  void work(std::mt19937& random, std::vector<Step>& steps, int depth) {
    for (int i = 0; i < 3; ++i) {
      const std::size_t object = random() % accounts;
      const auto choice = random() % (depth < 2 ? 4 : 2);
      if (choice == 0) {
        const int seen = shared_[object].get();
        steps.push_back({object, seen, seen});
      } else if (choice == 1) {
        const int value = static_cast<int>(random() % 1000);
        const int seen = shared_[object].update([&](int& n) { return std::exchange(n, value); });
        steps.push_back({object, seen, value});
      } else {
        child(random, steps, depth, choice == 2);
      }
    }
  }

  void child(std::mt19937& random, std::vector<Step>& steps, int depth, bool commit) {
    const std::size_t before = steps.size();
    try {
      troupe::atomically([&] {
        work(random, steps, depth + 1);
        if (!commit) throw Undo{};
      });
    } catch (const Undo&) {
      steps.resize(before);
    }
  }

  std::array<troupe::Atomic<int>, accounts> shared_;
  std::mutex mutex_;
  std::map<std::uint64_t, std::vector<Step>> history_;
};

TEST(Serializability, ConcurrentNestedTransactionsReplayInTimestampOrder) {
  unsigned seed = 0;
  everywhere(
      [&] {
        Workload workload;
        const auto player = [&] {
          return [&workload, own = ++seed] { workload.commit_some(own); };
        };
        together({player(), player(), player(), player()});
        workload.expect_serial_in_timestamp_order();
      },
      100);
}

}  // namespace
