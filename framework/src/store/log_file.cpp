#include "store/log_file.hpp"

#include <boost/endian/conversion.hpp>
#include <cstring>

namespace troupe::detail {
namespace {

// Offsets, from SQLite's description of its file format.
namespace wal {
constexpr std::uint32_t magic = 0x377f0682;  // Plus 1 if checksums read words as big-endian.
constexpr std::uint32_t version = 3'007'000;
constexpr std::size_t version_at = 4;
constexpr std::size_t page_size_at = 8;
constexpr std::size_t salt_at = 16;
constexpr std::size_t checksum_at = 24;
constexpr std::size_t salt_size = 8;

constexpr std::size_t frame_commit_at = 4;
constexpr std::size_t frame_salt_at = 8;
constexpr std::size_t frame_checksum_at = 16;
constexpr std::size_t frame_header_size = 24;
}  // namespace wal

std::uint32_t word_at(std::string_view bytes, std::size_t offset, bool big_endian = true) {
  std::uint32_t word = 0;
  std::memcpy(&word, &bytes[offset], sizeof word);
  return big_endian ? boost::endian::big_to_native(word) : boost::endian::little_to_native(word);
}

struct LogChecksum {
  static LogChecksum stored_at(std::string_view bytes, std::size_t offset) {
    return {word_at(bytes, offset), word_at(bytes, offset + 4)};
  }
  void add(std::string_view bytes, bool big_endian) {
    for (std::size_t offset = 0; offset < bytes.size(); offset += 8) {
      first += word_at(bytes, offset, big_endian) + second;
      second += word_at(bytes, offset + 4, big_endian) + first;
    }
  }
  bool operator==(const LogChecksum&) const = default;

  std::uint32_t first = 0;
  std::uint32_t second = 0;
};

// Checks each frame in turn against the checksum that is stored in the one before.
class FrameChain {
 public:
  explicit FrameChain(std::string header)
      : header_{std::move(header)},
        big_endian_{word_at(header_, 0) % 2 == 1},
        last_{LogChecksum::stored_at(header_, wal::checksum_at)} {}

  [[nodiscard]] bool has_sound_header(std::uint32_t its_page_size) const {
    LogChecksum sum;
    sum.add(std::string_view{header_}.substr(0, wal::checksum_at), big_endian_);
    return (word_at(header_, 0) & ~1U) == wal::magic &&
           word_at(header_, wal::version_at) == wal::version &&
           word_at(header_, wal::page_size_at) == its_page_size &&
           sum == LogChecksum::stored_at(header_, wal::checksum_at);
  }

  [[nodiscard]] bool has_same_salt(std::string_view frame) const {
    return frame.substr(wal::frame_salt_at, wal::salt_size) ==
           std::string_view{header_}.substr(wal::salt_at, wal::salt_size);
  }

  [[nodiscard]] bool continues_with(std::string_view frame) {
    LogChecksum sum = last_;
    sum.add(frame.substr(0, wal::frame_salt_at), big_endian_);
    sum.add(frame.substr(wal::frame_header_size), big_endian_);
    last_ = LogChecksum::stored_at(frame, wal::frame_checksum_at);
    return sum == last_ && has_same_salt(frame) && word_at(frame, 0) != 0;
  }

 private:
  std::string header_;
  bool big_endian_;
  LogChecksum last_;
};

}  // namespace

LogFile::LogFile(const std::string& store_path, std::uint32_t its_page_size)
    : file_{PlainFile::open_if_there(FileName{log_of(store_path)}, PlainFile::Access::read)},
      page_size_{its_page_size},
      size_{file_ ? file_->size() : 0} {
  survey();
}

void LogFile::survey() {
  if (!file_ || !has_header()) return;
  FrameChain chain{file_->read(0, header_size)};
  has_sound_header_ = chain.has_sound_header(page_size_);
  std::size_t first_of_write = 0;  // The place in `stamps_` of this write's, if it has one.
  std::size_t commits_after_damage = 0;
  for (std::size_t index = 0; index < frames(); ++index) {
    const std::string bytes = frame_bytes(index);
    const bool is_linked = chain.continues_with(bytes);
    const bool is_sound = is_linked && has_sound_header_ && sound_frames_ == index;
    if (is_sound) ++sound_frames_;
    if (is_linked) hidden_commits_ = commits_after_damage;
    if (word_at(bytes, 0) == stamp_page) {
      if (const std::optional<Stamp> stamp = Stamp::at_end_of(bytes))
        stamps_.push_back({*stamp, index + 1});
    }
    if (word_at(bytes, wal::frame_commit_at) == 0) continue;

    const bool is_stamped = first_of_write < stamps_.size();
    if (is_stamped) stamps_.back().frames = index + 1;
    first_of_write = stamps_.size();
    if (is_sound) {
      committed_frames_ = index + 1;
      committed_stamp_ = is_stamped ? std::optional{stamps_.back().stamp} : std::nullopt;
    } else if (chain.has_same_salt(bytes)) {
      ++commits_after_damage;
    }
  }
}

std::size_t LogFile::frames() const noexcept {
  return has_header() ? (size_ - header_size) / (wal::frame_header_size + page_size_) : 0;
}

std::optional<LogFile::StampedWrite> LogFile::newest_of(std::uint64_t opening) const {
  std::optional<StampedWrite> newest;
  for (const StampedWrite& write : stamps_) {
    if (write.stamp.opening != opening) continue;
    if (!newest || write.stamp.writes > newest->stamp.writes) newest = write;
  }
  return newest;
}

std::string LogFile::frame_bytes(std::size_t index) const {
  const std::size_t size = wal::frame_header_size + page_size_;
  std::string bytes = file_ ? file_->read(header_size + index * size, size) : "";
  bytes.resize(size);  // In case somebody is cutting it short at this moment.
  return bytes;
}

LogFile::Frame LogFile::frame(std::size_t index) const {
  const std::string bytes = frame_bytes(index);
  return {word_at(bytes, 0), word_at(bytes, wal::frame_commit_at) != 0,
          bytes.substr(wal::frame_header_size)};
}

}  // namespace troupe::detail
