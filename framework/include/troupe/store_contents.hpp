#pragma once

#include <cstdint>
#include <string>
#include <vector>

// Part of troupe::store.
namespace troupe {

// A top-level run that has named compensations outstanding, because the process died during it or
// because they threw.
struct UnfinishedRun {
  struct Compensation {
    std::string name;
    std::string arguments;    // A JSON array.
    std::string interaction;  // The run that registered it, which may be a nested one.
    std::string role;
  };

  std::uint64_t id = 0;
  std::string interaction;
  std::string key;
  std::vector<Compensation> compensations;  // Newest first.
};

struct StoredObject {
  // As JSON, in which strings keep their bytes, whether or not those are UTF-8.
  struct Record {
    std::string key;
    std::string value;
  };

  std::string name;
  std::string type;
  std::vector<Record> records;
};

struct StoreContents {
  int version = 0;                             // Of the file's format.
  std::vector<StoredObject> objects;           // By name.
  std::vector<UnfinishedRun> unfinished_runs;  // Newest first.
  std::vector<std::string> prepared_runs =
      {};  // Of a cluster, whose outcome the store has yet to learn.
};

// Reads a store that is not open, and changes nothing. Throws StorageError.
[[nodiscard]] StoreContents inspect_store(const std::string& path);

}  // namespace troupe
