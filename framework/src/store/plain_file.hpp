#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "store/file_name.hpp"

namespace troupe::detail {

// An open regular file, used without SQLite. Every call may throw StorageError.
class PlainFile {
 public:
  enum class Access : std::uint8_t { read, write, create };

  PlainFile(FileName name, Access access);
  // Nothing if there is no such file.
  [[nodiscard]] static std::optional<PlainFile> open_if_there(FileName name, Access access);
  // Also keeps out everyone else who locks it, in this process or another, but for other readers.
  [[nodiscard]] static PlainFile open_locked(const FileName& name, Access access);
  [[nodiscard]] static std::optional<PlainFile> open_locked_if_there(const FileName& name,
                                                                     Access access);

  ~PlainFile();
  PlainFile(PlainFile&& other) noexcept;
  PlainFile& operator=(PlainFile&& other) noexcept;
  PlainFile(const PlainFile&) = delete;
  PlainFile& operator=(const PlainFile&) = delete;

  [[nodiscard]] const FileName& name() const noexcept { return name_; }
  // Absolute, with no links.
  [[nodiscard]] const std::string& path() const noexcept { return path_; }
  [[nodiscard]] std::uint64_t size() const;

  // Less than `size` at the end of the file.
  [[nodiscard]] std::string read(std::uint64_t offset, std::size_t size) const;
  void write(std::uint64_t offset, std::string_view bytes) const;
  void resize(std::uint64_t size) const;

  // Its mode and, if this user may give a file away, its owner.
  void take_permissions_of(const PlainFile& other) const;
  // Durable on return. It replaces whatever has that path.
  void move_to(FileName name, std::string path);

 private:
  [[nodiscard]] struct stat status() const;
  [[nodiscard]] bool is_still_at_its_path() const;
  void lock(Access access) const;

  FileName name_;
  std::string path_;
  int descriptor_ = -1;
};

// Where a file of that name is or would be, absolute and with no links.
[[nodiscard]] std::string real_path_of(const FileName& name);
// Also true if that cannot be told, so that opening it gives the reason.
[[nodiscard]] bool is_there(const std::string& path);
// Durable on return. There need be no such file.
void remove_file(const std::string& path);
// Makes it durable that the file has its name, or is gone.
void sync_folder_of(const std::string& path);

}  // namespace troupe::detail
