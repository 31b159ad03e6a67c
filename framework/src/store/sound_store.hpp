#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "store/log_file.hpp"
#include "store/record_table.hpp"

namespace troupe::detail {

// A store's file and log, which have been checked from end to end and are only read. They hold
// every write that was acknowledged, unless the last is torn.
class SoundStore {
 public:
  // The caller keeps the file locked. Throws StoreDamage, or another StorageError.
  explicit SoundStore(const PlainFile& file);

  [[nodiscard]] int version() const noexcept { return version_; }
  // Version 1 has neither.
  [[nodiscard]] const std::optional<Seal>& seal() const noexcept { return seal_; }
  [[nodiscard]] const std::optional<Stamp>& stamp() const noexcept { return stamp_; }
  [[nodiscard]] std::uint64_t writes() const noexcept { return stamp_ ? stamp_->writes : 0; }
  [[nodiscard]] std::size_t record_count() const noexcept { return record_count_; }
  // Empty, unless the write that is torn is known to have been acknowledged.
  [[nodiscard]] const std::string& warning() const noexcept { return warning_; }

  [[nodiscard]] std::vector<Record> read(std::uint64_t object) const;
  void for_each(const std::function<void(const Row&)>& visit) const;

 private:
  void check_unstamped(const LogFile& log) const;
  [[nodiscard]] Seal sound_seal(const LogFile& log) const;
  [[nodiscard]] Stamp admitted_stamp(const Seal& seal, const LogFile& log) const;
  void check_nothing_follows(const Stamp& stamp, const Seal& seal, const LogFile& log);
  void check_tables();
  [[noreturn]] void fail_foreign_log() const;
  [[noreturn]] void fail_in_log(const std::string& how) const;

  const PlainFile& file_;
  int version_ = 0;
  std::optional<Seal> seal_;
  std::optional<Stamp> stamp_;
  std::string warning_;
  std::size_t record_count_ = 0;
  std::unique_ptr<SqliteFile> tables_;
  std::unique_ptr<RecordReader> records_;
};

// Opens the file of a store that is to be read and must be there.
[[nodiscard]] PlainFile open_to_read(const std::string& path);

}  // namespace troupe::detail
