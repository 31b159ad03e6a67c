#pragma once

#include <sqlite3.h>

#include <functional>
#include <map>
#include <mutex>
#include <string>

namespace support {

// While it lives, it stands between stores and their files. Only one may exist at a time.
class FaultyDisk {
 public:
  enum class Call : std::uint8_t { open, read, write, truncate, sync, remove };
  // Returns SQLITE_OK, or the error with which the call fails. A failed write is half done.
  using Hook = std::function<int(Call)>;

  enum class PowerCuts : std::uint8_t { modelled, ignored };

  explicit FaultyDisk(Hook hook, PowerCuts power_cuts = PowerCuts::modelled);
  ~FaultyDisk();
  FaultyDisk(const FaultyDisk&) = delete;
  FaultyDisk& operator=(const FaultyDisk&) = delete;

  // What a power cut would leave, by file name: each as it was at its last sync.
  [[nodiscard]] std::map<std::string, std::string> synced() const;

 private:
  static int open(sqlite3_vfs* vfs, const char* path, sqlite3_file* file, int flags, int* granted);
  static int remove(sqlite3_vfs* vfs, const char* path, int sync_folder);
  static int read(sqlite3_file* file, void* bytes, int size, sqlite3_int64 offset);
  static int write(sqlite3_file* file, const void* bytes, int size, sqlite3_int64 offset);
  static int truncate(sqlite3_file* file, sqlite3_int64 size);
  static int sync(sqlite3_file* file, int flags);

  static inline FaultyDisk* current = nullptr;

  Hook hook_;
  PowerCuts power_cuts_;
  sqlite3_vfs* real_;
  sqlite3_vfs own_;
  const sqlite3_io_methods* real_methods_ = nullptr;
  sqlite3_io_methods own_methods_{};
  mutable std::mutex mutex_;
  std::map<sqlite3_file*, std::string> paths_;
  std::map<std::string, std::string> synced_;
};

}  // namespace support
