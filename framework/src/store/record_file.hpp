#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "store/record_table.hpp"

namespace troupe::detail {

// The files of an open store. Not thread-safe. Every call may throw StorageError.
class RecordFile {
 public:
  // Checks the file and its log before it changes anything. It then migrates an older format.
  RecordFile(const std::string& path, bool must_exist);
  // Leaves one file, unless a write has failed.
  ~RecordFile();
  RecordFile(const RecordFile&) = delete;
  RecordFile& operator=(const RecordFile&) = delete;

  [[nodiscard]] const PlainFile& file() const noexcept { return file_; }

  // In the order of their keys' bytes.
  [[nodiscard]] std::vector<Record> read(std::uint64_t object) { return reader_.read(object); }

  // One transaction, durable on return. After a failure the file must only be closed.
  void write(const Batch& batch);

  // From one to the other, writes stay in the log, and the file by itself has the records of the
  // stamp that is returned. Any thread may then read it.
  [[nodiscard]] Stamp freeze();
  void thaw() const { tables_.allow_checkpoints(true); }

 private:
  struct Checked {
    PlainFile file;
    Seal seal;
    Stamp stamp;
  };
  [[nodiscard]] static Checked open_and_check(const FileName& name, bool must_exist);
  explicit RecordFile(Checked checked);

  void move_log_to_file();
  void start_afresh();
  void announce_opening();
  void acknowledge();
  void put_seal(const Seal& seal);

  PlainFile file_;
  Seal seal_;
  Stamp stamp_;
  bool has_old_log_;  // That of a crash.
  bool has_announced_ = false;
  bool has_failed_ = false;
  SqliteFile tables_;
  RecordReader reader_;
  RecordWriter writer_;
  SqliteFile::Statement begin_;
  SqliteFile::Statement commit_;
};

}  // namespace troupe::detail
