#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "store/record_table.hpp"

namespace troupe::detail {

// A file beside another, under whose name it is made ready. It is deleted unless it is published.
// One that a crash leaves is used again by the next attempt.
class PartialFile {
 public:
  PartialFile(const FileName& destination, const std::string& suffix);
  ~PartialFile();
  PartialFile(const PartialFile&) = delete;
  PartialFile& operator=(const PartialFile&) = delete;

  [[nodiscard]] const PlainFile& file() const noexcept { return file_; }
  // Puts it in the destination's place, all at once. It is still locked.
  [[nodiscard]] PlainFile publish();

 private:
  FileName destination_;
  std::string destination_path_;
  PlainFile file_;
  std::string own_path_;
  bool is_published_ = false;
};

// A whole store in the making, for a migration, a backup or a salvage. No log belongs with it.
// Every call may throw StorageError.
class NewStore {
 public:
  // It takes the permissions of `model`, if there is one, and goes on from that count of writes.
  NewStore(const FileName& destination, const PlainFile* model, std::uint64_t writes);

  void add(std::uint64_t object, std::string_view key, std::string_view value);
  void add(const Row& row) { add(row.object, row.key, row.value); }

  // Makes it durable, still under its own name.
  void finish();
  // The caller has locked whatever is at the destination, and deals with its log.
  PlainFile publish() { return partial_.publish(); }

 private:
  PartialFile partial_;
  Stamp stamp_;
  std::unique_ptr<SqliteFile> tables_;
  std::unique_ptr<RecordWriter> writer_;
};

// Makes a store with no records of an empty file, so that a crash leaves it empty or whole.
void create_in_place(const PlainFile& file);

}  // namespace troupe::detail
