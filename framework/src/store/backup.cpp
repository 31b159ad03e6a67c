#include "store/backup.hpp"

#include <filesystem>

#include "runtime/text.hpp"
#include "store/file_header.hpp"
#include "store/new_store.hpp"
#include "store/sound_store.hpp"
#include "troupe/log.hpp"
#include "troupe/store_files.hpp"

namespace troupe {
namespace detail {
namespace {

// Locks the file that a backup is to replace, if there is one, and refuses any that it must not.
std::optional<PlainFile> claim_for_backup(const FileName& name, const PlainFile& source) {
  const std::string path = real_path_of(name);
  if (path == source.path() || path == log_of(source.path()) ||
      path == rollback_journal_of(source.path())) {
    name.fail("is the store's own; choose another path for the backup");
  }
  std::optional<PlainFile> old = PlainFile::open_locked_if_there(name, PlainFile::Access::write);
  if (is_there(log_of(path))) {
    name.fail("has a log beside it, " + log_of(path) +
              ", so it is no backup; choose another path, or delete both");
  }
  if (old && old->size() > 0) {
    try {
      static_cast<void>(FileHeader::of(*old));
    } catch (const StorageError&) {
      name.fail(
          "is not a store, so a backup will not replace it; choose another path, or delete it");
    }
  }
  return old;
}

// The first of FILE-replaced, FILE-replaced-2 and so on that is free.
std::string free_name_beside(const std::string& path) {
  const auto is_taken = [](const std::string& name) {
    std::error_code unknown;
    return std::filesystem::exists(name, unknown) || std::filesystem::exists(log_of(name), unknown);
  };
  const std::string first = path + "-replaced";
  std::string name = first;
  for (int number = 2; is_taken(name); ++number) name = first + '-' + std::to_string(number);
  return name;
}

// It stays where it is too, so that a crash cannot leave half a store that opens.
void keep_under(const std::string& path, const std::string& other_name) {
  if (!is_there(path)) return;
  std::error_code error;
  std::filesystem::create_hard_link(path, other_name, error);
  if (error) std::filesystem::copy_file(path, other_name, error);
  if (error) FileName{path}.fail_system("kept as " + other_name, error.value());
}

// Version 1 did not count its writes, so it may.
bool may_hold_more(const std::optional<PlainFile>& old, std::uint64_t writes) {
  if (!old || old->size() == 0) return false;
  const std::optional<Stamp> stamp = Stamp::in(*old);
  return !stamp || stamp->writes > writes;
}

}  // namespace

void back_up(GroupCommit& storage, const std::string& destination) {
  const FileName name{destination};
  storage.read_frozen([&](const PlainFile& source, const Stamp& stamp) {
    const std::optional<PlainFile> old = claim_for_backup(name, source);
    NewStore copy{name, &source, stamp.writes};
    const SqliteFile tables{source.name(), source.path(), SqliteFile::Use::read_without_log};
    RecordReader{tables}.for_each(stamp, [&](const Row& row) { copy.add(row); });
    copy.finish();
    // A program whose store has been lost starts a new one, and must not then lose its backup too.
    if (old && may_hold_more(old, stamp.writes)) {
      const std::string kept = free_name_beside(old->path());
      keep_under(old->path(), kept);
      log(LogLevel::warning,
          printable(destination + " may hold more than the store does, so it is kept as " + kept));
    }
    copy.publish();
  });
}

}  // namespace detail

void backup_store(const std::string& path, const std::string& backup) {
  const detail::FileName name{backup};
  const detail::PlainFile source = detail::open_to_read(path);
  const detail::SoundStore store{source};
  const std::optional<detail::PlainFile> old = detail::claim_for_backup(name, source);
  if (detail::may_hold_more(old, store.writes())) {
    name.fail("may hold more than " + path +
              "; the store is named first and the backup second, so check the order, or delete it");
  }
  detail::NewStore copy{name, &source, store.writes()};
  store.for_each([&](const detail::Row& row) { copy.add(row); });
  copy.finish();
  copy.publish();
}

std::string restore_store(const std::string& backup, const std::string& path) {
  using detail::PlainFile;
  const detail::FileName name{path};
  const std::string place = detail::real_path_of(name);
  const PlainFile source = detail::open_to_read(backup);
  if (source.path() == place) {
    name.fail("cannot be restored from itself; move the backup to another name, and restore that");
  }
  const detail::SoundStore store{source};
  const std::optional<PlainFile> old =
      PlainFile::open_locked_if_there(name, PlainFile::Access::write);
  detail::NewStore copy{name, old ? &*old : &source, store.writes()};
  store.for_each([&](const detail::Row& row) { copy.add(row); });
  copy.finish();

  const std::string log = detail::log_of(place);
  std::string kept = old || detail::is_there(log) ? detail::free_name_beside(place) : "";
  if (!kept.empty()) {
    detail::keep_under(place, kept);
    detail::keep_under(log, detail::log_of(kept));
    detail::sync_folder_of(place);
  }
  // Until its log is gone, the new file is refused.
  const PlainFile restored = copy.publish();
  detail::remove_file(log);
  return kept;
}

}  // namespace troupe
