#include "faulty_disk.hpp"

#include "support/scratch.hpp"

namespace support {

// Registered under the name that stores ask for, and ahead of the real one.
FaultyDisk::FaultyDisk(Hook hook, PowerCuts power_cuts)
    : hook_{std::move(hook)},
      power_cuts_{power_cuts},
      real_{sqlite3_vfs_find("unix-none")},
      own_{*real_} {
  current = this;
  own_.xOpen = open;
  own_.xDelete = remove;
  sqlite3_vfs_unregister(real_);
  sqlite3_vfs_register(&own_, 0);
}

FaultyDisk::~FaultyDisk() {
  sqlite3_vfs_unregister(&own_);
  sqlite3_vfs_register(real_, 0);
}

std::map<std::string, std::string> FaultyDisk::synced() const {
  const std::lock_guard guard{mutex_};
  return synced_;
}

int FaultyDisk::open(sqlite3_vfs* /*vfs*/, const char* path, sqlite3_file* file, int flags,
                     int* granted) {
  file->pMethods = nullptr;
  if (current->hook_(Call::open) != SQLITE_OK) return SQLITE_CANTOPEN;
  if (const int error = current->real_->xOpen(current->real_, path, file, flags, granted))
    return error;
  const std::lock_guard guard{current->mutex_};
  if (current->real_methods_ == nullptr) {
    sqlite3_io_methods& own = current->own_methods_ = *(current->real_methods_ = file->pMethods);
    own.xRead = read;
    own.xWrite = write;
    own.xTruncate = truncate;
    own.xSync = sync;
  }
  file->pMethods = &current->own_methods_;
  current->paths_[file] = path != nullptr ? path : "";
  return SQLITE_OK;
}

int FaultyDisk::remove(sqlite3_vfs* /*vfs*/, const char* path, int sync_folder) {
  if (const int error = current->hook_(Call::remove)) return error;
  const std::lock_guard guard{current->mutex_};
  current->synced_.erase(std::filesystem::path{path}.filename());
  return current->real_->xDelete(current->real_, path, sync_folder);
}

int FaultyDisk::read(sqlite3_file* file, void* bytes, int size, sqlite3_int64 offset) {
  if (const int error = current->hook_(Call::read)) return error;
  return current->real_methods_->xRead(file, bytes, size, offset);
}

int FaultyDisk::write(sqlite3_file* file, const void* bytes, int size, sqlite3_int64 offset) {
  const int error = current->hook_(Call::write);
  const int result =
      current->real_methods_->xWrite(file, bytes, error != SQLITE_OK ? size / 2 : size, offset);
  return error != SQLITE_OK ? error : result;
}

int FaultyDisk::truncate(sqlite3_file* file, sqlite3_int64 size) {
  if (const int error = current->hook_(Call::truncate)) return error;
  return current->real_methods_->xTruncate(file, size);
}

// There is no need to trouble the real disk.
int FaultyDisk::sync(sqlite3_file* file, int /*flags*/) {
  if (const int error = current->hook_(Call::sync)) return error;
  if (current->power_cuts_ == PowerCuts::ignored) return SQLITE_OK;
  const std::lock_guard guard{current->mutex_};
  const std::filesystem::path path = current->paths_.at(file);
  current->synced_[path.filename()] = read_file(path);
  return SQLITE_OK;
}

}  // namespace support
