#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "store/log_file.hpp"
#include "store/readable_records.hpp"

namespace troupe::detail {

// The file and log of a store that may be damaged in any way. Either may be missing.
class DamagedStore {
 public:
  struct Remains {
    ReadableRecords records;
    std::uint64_t writes = 0;
    bool is_whole = false;  // They are all that the store had after that write.
    std::vector<std::string> losses = {};
  };

  // Throws StorageError if it is open, or nothing shows that it was a store.
  explicit DamagedStore(const FileName& name);

  [[nodiscard]] const PlainFile* file() const noexcept { return file_ ? &*file_ : nullptr; }

  // The newest state that is whole or, if none is, what is left of the newest. It tries each in
  // `scratch`. Its losses are those of the log.
  [[nodiscard]] Remains best_state(const PlainFile& scratch) const;

 private:
  // The file with the log's first frames laid over it, whether or not they match their checksums.
  struct Candidate {
    std::size_t frames = 0;
    std::uint64_t writes = 0;
  };

  [[nodiscard]] int find_version(const FileName& name) const;
  [[nodiscard]] std::optional<LogFile::StampedWrite> newest_in_log() const;
  [[nodiscard]] bool has_foreign_log() const;
  [[nodiscard]] std::vector<Candidate> candidates() const;
  [[nodiscard]] Remains try_out(const Candidate& candidate, const PlainFile& scratch) const;
  void assemble(std::size_t frames, const PlainFile& scratch) const;
  [[nodiscard]] std::vector<std::string> losses_after(std::uint64_t writes) const;

  std::optional<PlainFile> file_;
  std::optional<Seal> seal_;
  std::optional<Stamp> own_stamp_;
  LogFile log_;
  int version_;
};

}  // namespace troupe::detail
