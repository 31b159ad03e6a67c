#include "support/bugs.hpp"

#include <array>
#include <mutex>
#include <stdexcept>
#include <troupe/troupe.hpp>

namespace support {
namespace {

using troupe::testing::touch;
using Count = troupe::Atomic<int>;
using Job = std::function<void()>;

void insist(bool condition, const char* symptom) {
  if (!condition) throw std::runtime_error{symptom};
}

// All have the same name and the same type of function, so only what they do tells them apart.
void run_jobs(const std::vector<Job>& jobs) {
  troupe::Runtime runtime;
  std::vector<troupe::Player> players;
  players.reserve(jobs.size());
  for (const Job& job : jobs) players.push_back(runtime.spawn("player", job));
  for (const troupe::Player& player : players) player.join();
}

// The odd one out is spawned in the middle.
void run_crowd(std::size_t size, const Job& common, const Job& odd) {
  std::vector<Job> jobs(size, common);
  jobs.insert(jobs.begin() + static_cast<std::ptrdiff_t>(size / 2), odd);
  run_jobs(jobs);
}

void in_one_piece_if(bool mended, const Job& job) {
  if (mended) return troupe::atomically(job);
  job();
}

// Each writer sets two values. The reader must come between the first writer's two.
void torn_pair(std::size_t writers, bool mended) {
  Count low{0};
  Count high{0};
  const Job write = [&] {
    low.set(1);
    high.set(1);
  };
  const Job read = [&] {
    const int first = low.get();
    insist(high.get() >= first, "the pair was torn");
  };
  run_crowd(writers, [&] { in_one_piece_if(mended, write); }, read);
}

// The same under two mutexes, with plain data.
void two_stages(bool mended) {
  std::array<troupe::Mutex, 2> mutexes;
  std::array<int, 2> stages{};
  const auto use_stage = [&](std::size_t stage, bool writes) {
    const std::lock_guard guard{mutexes.at(stage)};
    if (writes) stages.at(stage) = 1;
    return stages.at(stage);
  };
  const Job write = [&] {
    use_stage(mended ? 1 : 0, true);
    use_stage(mended ? 0 : 1, true);
  };
  troupe::Runtime runtime;
  for (int writer = 0; writer < 50; ++writer) runtime.spawn("writer", write);
  const troupe::Player reader = runtime.spawn("reader", [&] {
    if (use_stage(0, false) == 1) insist(use_stage(1, false) == 1, "a stage was missing");
  });
  for (int writer = 0; writer < 50; ++writer) runtime.spawn("writer", write);
  reader.join();
}

// The same among the roles of one run, after a sleep.
void torn_among_roles(bool mended) {
  Count low{0};
  Count high{0};
  constexpr std::size_t size = 20;
  std::vector<troupe::Role<>> roles;
  troupe::Definition definition = troupe::define("crowd");
  while (roles.size() < size) {
    const bool reads = roles.size() == size / 2;
    roles.emplace_back("role " + std::to_string(roles.size()));
    definition.role(roles.back(), [&, reads](troupe::Act&) {
      troupe::sleep_for(std::chrono::milliseconds{1});
      if (reads) {
        const int first = low.get();
        return insist(high.get() >= first, "the pair was torn");
      }
      (mended ? high : low).set(1);
      (mended ? low : high).set(1);
    });
  }
  const troupe::Interaction crowd = definition.build();
  std::vector<Job> jobs;
  jobs.reserve(size);
  for (const troupe::Role<>& role : roles) jobs.emplace_back([&] { crowd.play(role); });
  run_jobs(jobs);
}

// One of 30 takes the wrong mutex.
void wrong_mutex(bool mended) {
  troupe::Mutex right;
  troupe::Mutex wrong;
  int count = 0;
  const auto add_under = [&count](troupe::Mutex& mutex) {
    return [&] {
      const std::lock_guard guard{mutex};
      touch("count");
      const int before = count++;
      touch("count");
      insist(count == before + 1, "two were counting");
    };
  };
  run_crowd(30, add_under(right), add_under(mended ? right : wrong));
}

// Two take two mutexes in opposite orders, among 20 that use the first alone.
void crossed_mutexes(bool mended) {
  troupe::Mutex table;
  troupe::Mutex press;
  const auto lock_both = [](troupe::Mutex& first, troupe::Mutex& second) {
    return [&] {
      const std::lock_guard outer{first};
      const std::lock_guard inner{second};
    };
  };
  std::vector<Job> jobs(20, [&] { const std::lock_guard guard{table}; });
  jobs[3] = lock_both(table, press);
  jobs[14] = mended ? lock_both(table, press) : lock_both(press, table);
  run_jobs(jobs);
}

// One player must be held back for exactly 40 steps of another's 50.
void narrow_window(bool mended) {
  Count position{0};
  const Job move = [&] {
    for (int step = 1; step <= 50; ++step) position.set(step);
  };
  run_jobs({move, [&] { insist(position.get() != 40 || mended, "it was in the window"); }});
}

// Two players must take turns for three steps each, in the middle of their work.
void strict_turns(bool mended) {
  std::string order;
  const auto append = [&order](char letter) {
    return [&order, letter] {
      for (int step = 0; step < 8; ++step) {
        touch("order");
        order += letter;
      }
    };
  };
  run_jobs({append('a'), append('b')});
  insist(mended || !order.starts_with("aaabababa"), "they took turns");
}

// Six players must pass a token in one order, among 10 that do something else.
void one_order(bool mended) {
  Count token{0};
  Count other{0};
  std::vector<Job> jobs(10, [&] { other.update([](int& count) { ++count; }); });
  for (const int place : {3, 0, 4, 2, 5, 1}) {
    jobs.emplace_back([&token, place] {
      token.update([place](int& holder) { holder += holder == place ? 1 : 0; });
    });
  }
  run_jobs(jobs);
  insist(mended || token.get() < 6, "the token went round");
}

// A consumer waits with `if` where it needs `while`.
void stolen_item(bool mended) {
  troupe::Mutex mutex;
  troupe::Condition filled;
  int items = 0;
  const Job consume = [&] {
    std::unique_lock lock{mutex};
    if (items == 0) filled.wait(lock);
    while (mended && items == 0) filled.wait(lock);
    insist(items-- > 0, "there was no item");
  };
  const Job produce = [&] {
    const std::lock_guard guard{mutex};
    ++items;
    filled.notify_one();
  };
  run_jobs({produce, produce, produce, consume, consume, consume});
}

// Each of 20 users checks that a device is open before it counts itself in. The closer must come
// between those two steps, and find nobody in.
void use_after_close(bool mended) {
  troupe::Atomic<bool> closing{false};
  troupe::Atomic<bool> closed{false};
  Count users{0};
  const Job use = [&] {
    if (closing.get()) return;
    users.update([](int& count) { ++count; });
    if (mended && closing.get()) return;
    insist(!closed.get(), "it was used after closing");
  };
  const Job close = [&] {
    closing.set(true);
    if (users.get() == 0) closed.set(true);
  };
  run_crowd(20, use, close);
}

}  // namespace

std::vector<HiddenBug> hidden_bugs() {
  return {{"torn_pair_among_10", std::bind_front(torn_pair, 10), "the pair was torn"},
          {"torn_pair_among_100", std::bind_front(torn_pair, 100), "the pair was torn"},
          {"two_stages_among_100", two_stages, "a stage was missing"},
          {"torn_pair_among_20_roles", torn_among_roles, "the pair was torn"},
          {"use_after_close_among_20", use_after_close, "it was used after closing"},
          {"wrong_mutex_among_30", wrong_mutex, "two were counting"},
          {"crossed_mutexes_among_20", crossed_mutexes, "deadlock"},
          {"stolen_item", stolen_item, "there was no item"},
          {"narrow_window", narrow_window, "it was in the window"},
          {"strict_turns", strict_turns, "they took turns"},
          {"one_order_of_6", one_order, "the token went round"}};
}

// It ends the search itself, since shrinking the failure would take longer than finding it.
std::optional<std::uint64_t> schedules_to_find(const HiddenBug& bug,
                                               const troupe::testing::ExploreOptions& options) {
  struct Found {
    std::string failure;
  };
  std::uint64_t schedules = 0;
  troupe::testing::ExploreOptions counting = options;
  counting.on_schedule = [&](const troupe::testing::Schedule& schedule) {
    ++schedules;
    if (!schedule.failure.empty()) throw Found{schedule.failure};
  };
  try {
    const auto exploration = troupe::testing::explore([&] { bug.program(false); }, counting);
    if (!exploration) throw std::logic_error{exploration.summary};
    return std::nullopt;
  } catch (const Found& found) {
    if (found.failure.find(bug.symptom) == std::string::npos) throw std::logic_error{found.failure};
    return schedules;
  }
}

}  // namespace support
