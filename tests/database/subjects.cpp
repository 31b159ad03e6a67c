#include "subjects.hpp"

#include <array>

#include "snapshot_database.hpp"

namespace support {
namespace {

Operations scanning_by_reads(Operations operations) {
  operations.scan = [read = operations.read] {
    std::map<int, int> all;
    for (int key = 1; key <= key_count; ++key) {
      if (const std::optional<int> value = read(key)) all[key] = *value;
    }
    return all;
  };
  return operations;
}

Subject under_atomically(const Operations& operations) {
  return {[=](const Subject::Work& work) { troupe::atomically([&] { work(operations); }); }, true,
          true};
}

Subject atomic_subject() {
  const auto all =
      std::make_shared<std::array<troupe::Atomic<std::optional<int>>, key_count + 1>>();
  const auto at = [all](int key) -> auto& { return all->at(static_cast<std::size_t>(key)); };
  return under_atomically(
      scanning_by_reads({[=](int key) { return at(key).get(); },
                         [=](int key, std::optional<int> value) { at(key).set(value); }}));
}

Subject map_subject() {
  const auto map = std::make_shared<troupe::Map<int, int>>();
  return under_atomically({[=](int key) { return map->get(key); },
                           [=](int key, std::optional<int> value) {
                             if (value) return map->put(key, *value);
                             map->erase(key);
                           },
                           [=] {
                             const auto items = map->scan();
                             return std::map<int, int>{items.begin(), items.end()};
                           }});
}

template <class Engine>
Subject database_subject(const std::shared_ptr<Engine>& database, bool locking) {
  const auto transact = [=](const Subject::Work& work) {
    auto handle = database->begin();
    // NOLINTNEXTLINE(misc-const-correctness): only an engine that scans changes it.
    Operations operations = scanning_by_reads({[&](int key) { return database->read(handle, key); },
                                               [&](int key, std::optional<int> value) {
                                                 value ? database->write(handle, key, *value)
                                                       : database->erase(handle, key);
                                               }});
    if constexpr (requires { database->scan(handle); }) {
      operations.scan = [&] {
        const auto items = database->scan(handle);
        return std::map<int, int>{items.begin(), items.end()};
      };
    }
    work(operations);
    database->end(handle);
  };
  const auto at_any_level = [=](const Subject::Work& work) {
    troupe::TransactionId::current() ? troupe::atomically([&] { transact(work); }) : transact(work);
  };
  return {at_any_level, locking, locking};
}

Subject unprotected_subject() {
  const auto values = std::make_shared<std::map<int, std::optional<int>>>();
  const Operations operations =
      scanning_by_reads({[=](int key) { return troupe::yield(), (*values)[key]; },
                         [=](int key, std::optional<int> value) { (*values)[key] = value; }});
  return {[=](const Subject::Work& work) { work(operations); }};
}

}  // namespace

Subject make_subject(const std::string& kind) {
  if (kind == "Atomic") return atomic_subject();
  if (kind == "Map") return map_subject();
  if (kind == "Unprotected") return unprotected_subject();
  if (kind == "Snapshot") return database_subject(std::make_shared<SnapshotDatabase>(), false);
  using enum troupe::DatabaseEngine;
  return database_subject(
      std::make_shared<troupe::Database<int, int>>(kind == "Locking" ? locking : multiversion),
      kind == "Locking");
}

}  // namespace support
