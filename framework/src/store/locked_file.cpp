#include "store/locked_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <boost/endian/conversion.hpp>
#include <cstring>
#include <filesystem>

#include "runtime/text.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {

LockedFile::LockedFile(std::string its_name, OpenMode mode) : name{std::move(its_name)} {
  if (name.empty() || name.find('\0') != std::string::npos) {
    throw StorageError{"a store needs the path of a file, not " + quoted(printable(name))};
  }
  try {
    open(mode);
  } catch (...) {
    if (descriptor_ >= 0) ::close(descriptor_);
    throw;
  }
}

LockedFile::~LockedFile() { ::close(descriptor_); }

void LockedFile::open(OpenMode mode) {
  namespace fs = std::filesystem;
  const bool writing = mode == OpenMode::write;
  std::error_code error;
  // SQLite would delete the log.
  const auto refuse_orphan_log = [&](const std::string& file) {
    const std::uintmax_t size = fs::file_size(file + "-wal", error);
    if (error || size == 0) return;
    fail("is missing or empty, but its log " + printable(file) +
         "-wal is not; put the file back, or delete the log too to start afresh");
  };
  if (!fs::exists(name, error)) refuse_orphan_log(name);

  descriptor_ =
      ::open(name.c_str(), (writing ? O_RDWR | O_CREAT : O_RDONLY) | O_CLOEXEC | O_NONBLOCK, 0644);
  if (descriptor_ < 0) fail_system("opened");
  // A lock of the open file, unlike SQLite's own, also keeps out the rest of this process, and does
  // not vanish when some other descriptor for the file is closed.
  struct flock lock{};
  lock.l_type = writing ? F_WRLCK : F_RDLCK;
  if (fcntl(descriptor_, F_OFD_SETLK, &lock) != 0) {
    if (errno != EAGAIN && errno != EACCES) fail_system("locked");
    fail("is already open, in this process or another; close it there first");
  }
  struct stat status{};
  if (fstat(descriptor_, &status) != 0) fail_system("read");
  if (!S_ISREG(status.st_mode)) fail("is not a regular file");
  path = fs::canonical(name, error);
  if (error) fail("cannot be opened: " + error.message());
  had_log = fs::exists(path + "-wal", error);
  empty = status.st_size == 0;
  if (!empty) return check_header();
  refuse_orphan_log(path);
  if (!writing) fail("is empty");
}

void LockedFile::check_header() const {
  std::array<unsigned char, 100> header{};
  const ssize_t size = pread(descriptor_, header.data(), header.size(), 0);
  if (size < 0) fail_system("read");
  if (std::memcmp(header.data(), "SQLite format 3", 16) != 0) {
    fail("is not a Troupe store, or its first bytes are damaged");
  }
  if (size < std::ssize(header)) fail_damaged("it is cut short");
  if (boost::endian::load_big_s32(&header[68]) != application_id) {
    fail("is an SQLite database, but not a Troupe store; choose another path");
  }
  require_known(boost::endian::load_big_s32(&header[60]));
}

void LockedFile::require_known(std::int64_t version) const {
  if (version < 1) fail_damaged("it has no format version");
  if (version <= format_version) return;
  fail("has format version " + std::to_string(version) + ", but this Troupe reads up to version " +
       std::to_string(format_version) + "; open it with a newer Troupe");
}

void LockedFile::fail(const std::string& what) const {
  throw StorageError{printable(name) + ": the file " + what};
}

void LockedFile::fail_damaged(const std::string& how) const {
  fail("is damaged (" + printable(how) + "); restore it from a backup");
}

void LockedFile::fail_system(const std::string& action) const {
  const int code = errno;
  fail("cannot be " + action + ": " + std::generic_category().message(code));
}

}  // namespace troupe::detail
