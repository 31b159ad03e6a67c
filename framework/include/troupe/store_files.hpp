#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

// Part of troupe::store: what the `troupe store` commands do, for a store that is not open. Each
// blocks the calling thread, and throws StorageError if it cannot do its job.
namespace troupe {

struct StoreVerdict {
  std::string damage;   // Why it does not open. If it does, this is empty and the rest is set.
  std::string warning;  // Says so if the last write is torn although it was acknowledged.
  int version = 0;
  std::uint64_t writes = 0;  // Each of one or more commits. Version 1 did not count them.
  std::size_t objects = 0;
  std::size_t records = 0;
};

// Makes every check that opening does, and changes nothing.
[[nodiscard]] StoreVerdict verify_store(const std::string& path);

// Checks the store, and writes it as one file. That may replace an earlier backup, but not a file
// of another kind, or a store that has had more writes.
void backup_store(const std::string& path, const std::string& backup);

// Checks the backup, and puts a copy of it at `path`. What was there, with its log, is kept under
// the name that is returned, which is empty if there was nothing.
std::string restore_store(const std::string& backup, const std::string& path);

// Writes a new store, which must not exist yet, from what is sound in a damaged one. That is left
// as it is. Returns a sentence for each thing that is lost, so none if the new store is whole.
[[nodiscard]] std::vector<std::string> salvage_store(const std::string& path,
                                                     const std::string& new_path);

}  // namespace troupe
