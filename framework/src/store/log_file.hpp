#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "store/plain_file.hpp"
#include "store/seal.hpp"

namespace troupe::detail {

// What SQLite's write-ahead log holds, including all that SQLite would ignore. The log is a header
// and then frames of one page each. A frame's checksum covers all those before it, and SQLite reads
// up to the last commit before the first that is wrong. A log that has been copied to its file is
// written again from the start with a new salt, so old frames may follow the new.
class LogFile {
 public:
  static constexpr std::uint64_t header_size = 32;

  struct Frame {
    std::uint32_t page_number = 0;
    bool commits = false;
    std::string page;
  };
  struct StampedWrite {
    Stamp stamp;
    std::size_t frames = 0;  // From the start of the log to the end of that write.
  };

  // There need be no log. Throws StorageError if it cannot be read.
  LogFile(const std::string& store_path, std::uint32_t its_page_size);

  [[nodiscard]] bool exists() const noexcept { return file_.has_value(); }
  [[nodiscard]] bool has_header() const noexcept { return size_ >= header_size; }
  [[nodiscard]] bool has_sound_header() const noexcept { return has_sound_header_; }

  [[nodiscard]] std::size_t frames() const noexcept;
  // How many there are before the first that is wrong, and how many of those SQLite reads.
  [[nodiscard]] std::size_t sound_frames() const noexcept { return sound_frames_; }
  [[nodiscard]] std::size_t committed_frames() const noexcept { return committed_frames_; }
  // Of the last write that SQLite reads.
  [[nodiscard]] const std::optional<Stamp>& committed_stamp() const noexcept {
    return committed_stamp_;
  }
  // Every sound stamp, wherever it is.
  [[nodiscard]] const std::vector<StampedWrite>& stamps() const noexcept { return stamps_; }
  [[nodiscard]] std::optional<StampedWrite> newest_of(std::uint64_t opening) const;

  // For a log with no stamps: how many commits SQLite ignores although another write followed.
  [[nodiscard]] std::size_t hidden_commits() const noexcept { return hidden_commits_; }

  // Counts from 0.
  [[nodiscard]] Frame frame(std::size_t index) const;

 private:
  [[nodiscard]] std::string frame_bytes(std::size_t index) const;
  void survey();

  std::optional<PlainFile> file_;
  std::uint32_t page_size_;
  std::uint64_t size_ = 0;
  bool has_sound_header_ = false;
  std::size_t sound_frames_ = 0;
  std::size_t committed_frames_ = 0;
  std::size_t hidden_commits_ = 0;
  std::optional<Stamp> committed_stamp_;
  std::vector<StampedWrite> stamps_;
};

}  // namespace troupe::detail
