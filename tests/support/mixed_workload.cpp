#include "support/mixed_workload.hpp"

#include "support/handover.hpp"
#include "support/timing.hpp"

namespace support {
namespace {

int below(std::mt19937& random, unsigned limit) { return static_cast<int>(random() % limit); }

}  // namespace

MixedWorkload::Step MixedWorkload::use_queue(std::mt19937& random) {
  const int choice = below(random, 8);
  if (choice < 4) {
    const int item = below(random, 1000);
    queue.push(item);
    return [=](Model& model) { model.queue.push_back(item); };
  }
  if (choice == 4)
    return [size = queue.size()](Model& model) { EXPECT_EQ(size, model.queue.size()); };
  return [choice, item = choice == 5 ? queue.front() : queue.try_pop()](Model& model) {
    EXPECT_EQ(item, model.queue.empty() ? std::nullopt : std::optional{model.queue.front()});
    if (choice != 5 && !model.queue.empty()) model.queue.pop_front();
  };
}

MixedWorkload::Step MixedWorkload::use_counter_or_value(std::mt19937& random) {
  const int amount = below(random, 4);
  const int choice = below(random, 8);
  if (choice == 0)
    return [seen = counter.value()](Model& model) { EXPECT_EQ(seen, model.counter); };
  if (choice == 1) {
    return [amount, seen = value.update([&](int& n) { return n += amount; })](Model& model) {
      EXPECT_EQ(seen, model.value += amount);
    };
  }
  if (choice < 4) {
    counter.add(amount);
    return [=](Model& model) { model.counter += amount; };
  }
  return [amount, done = counter.try_subtract(amount)](Model& model) {
    EXPECT_EQ(done, model.counter >= amount);
    if (done) model.counter -= amount;
  };
}

MixedWorkload::Step MixedWorkload::use_map(std::mt19937& random) {
  const int key = below(random, 5);
  const int item = below(random, 1000);
  switch (below(random, 4)) {
    case 0: map.put(key, item); return [=](Model& model) { model.map[key] = item; };
    case 1:
      return
          [key, was = map.erase(key)](Model& model) { EXPECT_EQ(was, model.map.erase(key) == 1); };
    case 2:
      return [key, seen = map.get(key)](Model& model) {
        EXPECT_EQ(seen.value_or(-1), model.map.contains(key) ? model.map[key] : -1);
      };
    default:
      return [key, seen = map.scan(key, key + 2)](Model& model) {
        EXPECT_EQ(seen, decltype(seen)(model.map.lower_bound(key), model.map.lower_bound(key + 2)));
      };
  }
}

void MixedWorkload::work(std::mt19937& random, Steps& steps, int depth) {
  for (int left = 1 + below(random, 3); left > 0; --left) {
    const int choice = below(random, depth < 2 ? 8 : 6);
    constexpr std::array uses{&MixedWorkload::use_queue, &MixedWorkload::use_counter_or_value,
                              &MixedWorkload::use_map};
    if (choice < 6) {
      steps.push_back((this->*uses.at(static_cast<std::size_t>(choice / 2)))(random));
    } else if (choice == 6) {
      troupe::atomically([&] { work(random, steps, depth + 1); });
    } else {
      // What an aborted child saw must be right too.
      Steps lost;
      try {
        troupe::atomically([&] {
          work(random, lost, depth + 1);
          throw Undo{};
        });
      } catch (const Undo&) {
        steps.emplace_back([lost](Model copy) {
          for (const Step& step : lost) step(copy);
        });
      }
    }
  }
}

void MixedWorkload::record(Steps steps) {
  const std::lock_guard guard{mutex_};
  EXPECT_TRUE(committed_.emplace(troupe::last_commit_timestamp(), std::move(steps)).second);
}

void MixedWorkload::play_alone(unsigned seed) {
  std::mt19937 random{seed};
  for (int committed = 0; committed < 5;) {
    try {
      Steps steps;
      troupe::atomically([&] { work(random, steps, 0); });
      record(std::move(steps));
      ++committed;
    } catch (const troupe::Deadlock&) {
      troupe::yield();
    }
  }
}

void MixedWorkload::run(unsigned seed) {
  // Children of one run serialise in the order in which they commit to it.
  std::array<std::mt19937, 2> randoms{std::mt19937{seed * 5UL}, std::mt19937{seed * 5UL + 1}};
  std::array<Steps, 2> steps;
  std::array<std::optional<troupe::TransactionId>, 2> ids;
  const auto role = [&](std::size_t i) {
    return [&, i](Act&) {
      steps.at(i).clear();
      troupe::atomically([&] {
        ids.at(i) = troupe::TransactionId::current();
        work(randoms.at(i), steps.at(i), 1);
      });
    };
  };
  const Interaction shared = pair(role(0), role(1)).build();
  const auto lead = [&] {
    for (int i = 0; i < 3; ++i) {
      if (outcome_of(shared, giver) != "normal" || !ids[0] || !ids[1]) continue;
      // The other role cannot start again without this one.
      const std::size_t first = ids[0]->serialized_before(*ids[1]) ? 0 : 1;
      Steps both = steps.at(first);
      std::ranges::copy(steps.at(1 - first), std::back_inserter(both));
      record(std::move(both));
    }
  };
  const auto follow = [&] {
    for (int i = 0; i < 3; ++i) outcome_of(shared, taker);
  };
  together({lead, follow, [&] { play_alone(seed * 5 + 2); }, [&] { play_alone(seed * 5 + 3); },
            [&] { play_alone(seed * 5 + 4); }});
}

MixedWorkload::Model MixedWorkload::contents() {
  Model model{.value = value.get(), .counter = counter.value()};
  undone([&] {
    while (const std::optional<int> item = queue.try_pop()) model.queue.push_back(*item);
  });
  for (const auto& [key, item] : map.scan()) model.map[key] = item;
  return model;
}

MixedWorkload::Model MixedWorkload::replay() const {
  Model model;
  for (const auto& [timestamp, steps] : committed_) {
    for (const Step& step : steps) step(model);
  }
  return model;
}

}  // namespace support
