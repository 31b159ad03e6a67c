// Troupe's own alternatives beside each other, with eight players on two workers. Each transaction
// sleeps for 50 µs in the middle, as if for a device.

#include <random>

#include "accounts.hpp"

namespace bench {
namespace {

constexpr std::int64_t contenders = 8;
constexpr std::chrono::microseconds device_time{50};

template <class Turn>
Seconds time_contenders(std::int64_t count, const Turn& turn) {
  troupe::Runtime runtime{{.threads = 2}};
  return time_party(contenders, [&](std::size_t player) {
    return runtime.spawn(
        "contender", [&, player] { make_transfers(count / contenders, turn, player * 7919 + 1); });
  });
}

template <class Push>
Seconds time_pushers(std::int64_t count, const Push& push) {
  return time_contenders(count, [&](std::size_t item, std::size_t) {
    troupe::atomically([&] { push(item), troupe::sleep_for(device_time); });
  });
}

Seconds subatomic_queue(std::int64_t count) {
  troupe::Queue<std::size_t> queue;
  return time_pushers(count, [&](std::size_t item) { queue.push(item); });
}

Seconds atomic_queue(std::int64_t count) {
  troupe::Atomic<std::deque<std::size_t>> queue;
  return time_pushers(
      count, [&](std::size_t item) { queue.update([&](auto& items) { items.push_back(item); }); });
}

// Transfers among 16 accounts; a conflict is tried again after a random pause.
Work transfers_on(troupe::DatabaseEngine engine) {
  return [engine](std::int64_t count) {
    troupe::Database<std::size_t, std::int64_t> database{engine};
    const auto attempt = [&](std::size_t from, std::size_t to) {
      try {
        troupe::DatabaseTransaction transaction = database.begin();
        database.write(transaction, from, database.read(transaction, from).value_or(0) - 1);
        troupe::sleep_for(device_time);
        database.write(transaction, to, database.read(transaction, to).value_or(0) + 1);
        return database.end(transaction), true;
      } catch (const troupe::Conflict&) {
        return false;
      }
    };
    return time_contenders(count, [&](std::size_t from, std::size_t to) {
      thread_local std::minstd_rand random;
      for (std::size_t tries = 1; !attempt(from % 16, to % 16); ++tries)
        troupe::sleep_for(device_time * tries * (random() % 64) / 32);
    });
  };
}

}  // namespace

std::vector<Comparison> contention_comparisons() {
  return {{"subatomic_vs_atomic_queue", subatomic_queue, atomic_queue, 800},
          {"multiversion_vs_locking", transfers_on(troupe::DatabaseEngine::multiversion),
           transfers_on(troupe::DatabaseEngine::locking), 800}};
}

}  // namespace bench
