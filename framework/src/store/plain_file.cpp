#include "store/plain_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <utility>

#include "text/standard_streams.hpp"

namespace troupe::detail {
namespace {

int flags_for(PlainFile::Access access) {
  constexpr int always = O_CLOEXEC | O_NONBLOCK;  // So that a pipe cannot hang the call.
  if (access == PlainFile::Access::read) return always | O_RDONLY;
  return always | O_RDWR | (access == PlainFile::Access::create ? O_CREAT : 0);
}

}  // namespace

PlainFile::PlainFile(FileName name, Access access) : name_{std::move(name)} {
  text::reserve_standard_descriptors();
  descriptor_ = ::open(name_.text().c_str(), flags_for(access), 0644);
  if (descriptor_ < 0) name_.fail_system("opened", errno);
  try {
    if (!S_ISREG(status().st_mode)) name_.fail("is not a regular file");
    path_ = real_path_of(name_);
  } catch (...) {
    ::close(descriptor_);
    throw;
  }
}

std::optional<PlainFile> PlainFile::open_if_there(FileName name, Access access) {
  if (!is_there(name.text())) return std::nullopt;
  return PlainFile{std::move(name), access};
}

PlainFile PlainFile::open_locked(const FileName& name, Access access) {
  // Whoever had the lock may have put another file in its place.
  constexpr int most_tries = 10;
  for (int tries = 0; tries < most_tries; ++tries) {
    PlainFile file{name, access};
    file.lock(access);
    if (file.is_still_at_its_path()) return file;
  }
  name.fail("keeps being replaced by another process");
}

std::optional<PlainFile> PlainFile::open_locked_if_there(const FileName& name, Access access) {
  if (!is_there(name.text())) return std::nullopt;
  return open_locked(name, access);
}

PlainFile::~PlainFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

PlainFile::PlainFile(PlainFile&& other) noexcept
    : name_{std::move(other.name_)},
      path_{std::move(other.path_)},
      descriptor_{std::exchange(other.descriptor_, -1)} {}

PlainFile& PlainFile::operator=(PlainFile&& other) noexcept {
  std::swap(name_, other.name_);
  std::swap(path_, other.path_);
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

// A lock of the open file, unlike SQLite's own, also keeps out the rest of this process, and does
// not vanish when some other descriptor for the file is closed.
void PlainFile::lock(Access access) const {
  struct flock lock{};
  lock.l_type = access == Access::read ? F_RDLCK : F_WRLCK;
  if (fcntl(descriptor_, F_OFD_SETLK, &lock) == 0) return;
  if (errno != EAGAIN && errno != EACCES) name_.fail_system("locked", errno);
  name_.fail("is already open, in this process or another; close it there first");
}

struct stat PlainFile::status() const {
  struct stat status{};
  if (fstat(descriptor_, &status) != 0) name_.fail_system("read", errno);
  return status;
}

bool PlainFile::is_still_at_its_path() const {
  const struct stat own = status();
  struct stat named{};
  return ::stat(path_.c_str(), &named) == 0 && named.st_dev == own.st_dev &&
         named.st_ino == own.st_ino;
}

std::uint64_t PlainFile::size() const { return static_cast<std::uint64_t>(status().st_size); }

std::string PlainFile::read(std::uint64_t offset, std::size_t size) const {
  std::string bytes(size, '\0');
  std::size_t done = 0;
  while (done < size) {
    const ssize_t got =
        pread(descriptor_, &bytes[done], size - done, static_cast<off_t>(offset + done));
    if (got == 0) break;
    if (got < 0 && errno != EINTR) name_.fail_system("read", errno);
    if (got > 0) done += static_cast<std::size_t>(got);
  }
  bytes.resize(done);
  return bytes;
}

void PlainFile::write(std::uint64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put = pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (put < 0 && errno == EINTR) continue;
    if (put < 0) name_.fail_system("written", errno);
    bytes.remove_prefix(static_cast<std::size_t>(put));
    offset += static_cast<std::uint64_t>(put);
  }
}

void PlainFile::resize(std::uint64_t size) const {
  if (ftruncate(descriptor_, static_cast<off_t>(size)) != 0) name_.fail_system("written", errno);
}

void PlainFile::take_permissions_of(const PlainFile& other) const {
  const struct stat model = other.status();
  // Only root may give a file away, and some file systems have neither owners nor modes.
  if (fchown(descriptor_, model.st_uid, model.st_gid) != 0)
    std::ignore = fchown(descriptor_, static_cast<uid_t>(-1), model.st_gid);
  std::ignore = fchmod(descriptor_, (model.st_mode & ACCESSPERMS) | S_IRUSR | S_IWUSR);
}

void PlainFile::move_to(FileName name, std::string path) {
  if (std::rename(path_.c_str(), path.c_str()) != 0) name.fail_system("replaced", errno);
  name_ = std::move(name);
  path_ = std::move(path);
  sync_folder_of(path_);
}

std::string real_path_of(const FileName& name) {
  std::error_code error;
  std::filesystem::path path = std::filesystem::absolute(name.text(), error);
  // The call below does not follow a link to a file that is missing.
  constexpr int most_links = 40;
  std::error_code not_a_link;
  for (int links = 0; links < most_links && std::filesystem::is_symlink(path, not_a_link); ++links)
    path = path.parent_path() / std::filesystem::read_symlink(path, error);
  if (!error) path = std::filesystem::weakly_canonical(path, error);
  if (error) name.fail_system("opened", error.value());
  return path;
}

bool is_there(const std::string& path) {
  std::error_code unknown;
  return std::filesystem::exists(path, unknown) || unknown;
}

void remove_file(const std::string& path) {
  if (unlink(path.c_str()) == 0) return sync_folder_of(path);
  if (const int code = errno; code != ENOENT) FileName{path}.fail_system("removed", code);
}

void sync_folder_of(const std::string& path) {
  const std::string folder = std::filesystem::path{path}.parent_path();
  const int descriptor = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0 && errno == EACCES) return;  // One that can be written to, and not listed.
  const int code = descriptor >= 0 && fsync(descriptor) == 0 ? 0 : errno;
  if (descriptor >= 0) ::close(descriptor);
  // Some file systems cannot sync a folder, and have no need to.
  if (code != 0 && code != EINVAL) FileName{path}.fail_system("made durable", code);
}

}  // namespace troupe::detail
