#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <random>

#include "support/worlds.hpp"

namespace support {

// Random nested transactions over one object of each ready-made type, compared with plain
// containers that go through the same operations in timestamp order.
class MixedWorkload {
 public:
  struct Model {
    int value = 0;
    std::deque<int> queue = {};
    std::int64_t counter = 3;
    std::map<int, int> map = {};
    bool operator==(const Model&) const = default;
  };

  // Three lone players, and two that share runs.
  void run(unsigned seed);
  // What the objects hold. It leaves them as they are.
  [[nodiscard]] Model contents();
  // Also expects each operation to have given the model's result.
  [[nodiscard]] Model replay() const;

  troupe::Atomic<int> value{0, "value"};
  troupe::Queue<int> queue{"queue"};
  troupe::Counter counter{3, "counter"};
  troupe::Map<int, int> map{"map"};

 private:
  using Step = std::function<void(Model&)>;
  using Steps = std::vector<Step>;

  [[nodiscard]] Step use_queue(std::mt19937& random);
  [[nodiscard]] Step use_counter_or_value(std::mt19937& random);
  [[nodiscard]] Step use_map(std::mt19937& random);
  void work(std::mt19937& random, Steps& steps, int depth);
  void play_alone(unsigned seed);
  void record(Steps steps);

  std::mutex mutex_;
  std::map<std::uint64_t, Steps> committed_;
};

}  // namespace support
