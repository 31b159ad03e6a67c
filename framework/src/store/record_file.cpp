#include "store/record_file.hpp"

#include "runtime/text.hpp"
#include "store/file_header.hpp"
#include "store/new_store.hpp"
#include "store/sound_store.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

// A crash while a store is made leaves a journal, by which SQLite makes the file empty again.
void undo_interrupted_creation(const PlainFile& file) {
  const std::string journal = rollback_journal_of(file.path());
  if (file.size() == 0 || !is_there(journal)) return;
  // Somebody has since copied a backup over the file.
  if (const std::optional<Stamp> stamp = Stamp::in(file); stamp && stamp->digest != 0)
    return remove_file(journal);
  if (is_there(log_of(file.path()))) return;
  // After a power cut, the first page may not have been written.
  if (file.read(0, page_size) != std::string(page_size, '\0'))
    static_cast<void>(FileHeader::of(file));
  const SqliteFile tables{file.name(), file.path(), SqliteFile::Use::write};
  tables.remove_log_on_close(true);
  static_cast<void>(tables.ask("PRAGMA page_count"));
}

PlainFile open_or_create(const FileName& name, bool must_exist) {
  const auto refuse = [&](const std::string& what) {
    name.fail(what + ", and the store must exist; check the path, and that its disk is mounted");
  };
  refuse_orphan_log(name);
  if (must_exist && !is_there(name.text())) refuse("is missing");
  using enum PlainFile::Access;
  PlainFile file = PlainFile::open_locked(name, must_exist ? write : create);
  undo_interrupted_creation(file);
  if (file.size() > 0) return file;
  if (must_exist) refuse("is empty");
  create_in_place(file);
  return file;
}

// After each step the path holds a whole store, of one version or the other.
PlainFile migrated(const PlainFile& old_file, std::unique_ptr<SoundStore> old) {
  NewStore fresh{old_file.name(), &old_file, old->writes()};
  old->for_each([&](const Row& row) { fresh.add(row); });
  fresh.finish();
  old.reset();
  if (const std::string log = log_of(old_file.path()); is_there(log)) {
    {
      const SqliteFile tables{old_file.name(), old_file.path(), SqliteFile::Use::write};
      tables.execute("PRAGMA synchronous = FULL");
      tables.use_log();
      tables.checkpoint();
    }
    remove_file(log);
  }
  return fresh.publish();
}

}  // namespace

RecordFile::Checked RecordFile::open_and_check(const FileName& name, bool must_exist) {
  PlainFile file = open_or_create(name, must_exist);
  for (;;) {
    auto found = std::make_unique<SoundStore>(file);
    const std::optional<Seal> seal = found->seal();
    const std::optional<Stamp> stamp = found->stamp();
    if (!found->warning().empty())
      log(LogLevel::error, printable(name.text()) + ": " + found->warning());
    if (seal && stamp) return {std::move(file), *seal, *stamp};
    file = migrated(file, std::move(found));
  }
}

RecordFile::RecordFile(const std::string& path, bool must_exist)
    : RecordFile{open_and_check(FileName{path}, must_exist)} {}

RecordFile::RecordFile(Checked checked)
    : file_{std::move(checked.file)},
      seal_{checked.seal},
      stamp_{checked.stamp},
      has_old_log_{is_there(log_of(file_.path()))},
      tables_{file_.name(), file_.path(), SqliteFile::Use::write},
      reader_{tables_},
      writer_{tables_, stamp_.digest},
      begin_{tables_.prepare("BEGIN IMMEDIATE")},
      commit_{tables_.prepare("COMMIT")} {
  // One large value would otherwise leave the log as large for good.
  constexpr int longest_idle_log = 8 << 20;
  tables_.execute("PRAGMA synchronous = FULL; PRAGMA journal_size_limit = " +
                  std::to_string(longest_idle_log));
  tables_.use_log();
  try {
    start_afresh();
  } catch (const StorageError& error) {
    // On a full disk it can still be read. The first write tries again.
    log(LogLevel::warning, error.what());
  }
}

RecordFile::~RecordFile() {
  // After a failed sync, what the kernel holds may not be what is on the disk.
  if (has_failed_) return;
  try {
    if (has_announced_ || has_old_log_) move_log_to_file();
    tables_.remove_log_on_close(true);
  } catch (const std::exception& error) {
    if_memory_allows([&] {
      log(LogLevel::warning, error.what() + std::string{"; nothing is lost, but its log stays"});
    });
  }
}

void RecordFile::move_log_to_file() {
  tables_.checkpoint();
  put_seal(Seal::closed_at(stamp_, seal_.serial + 1));
}

// A crash may leave a write that was never synced, and a torn one after it.
void RecordFile::start_afresh() {
  if (!has_old_log_) return;
  move_log_to_file();
  tables_.empty_log();
  has_old_log_ = false;
}

void RecordFile::write(const Batch& batch) try {
  if (!has_announced_) announce_opening();
  begin_.run();
  for (const Write& each : batch) writer_.apply(each);
  const Stamp next = writer_.stamp(seal_.opening, stamp_.writes + 1);
  commit_.run();
  stamp_ = next;
  acknowledge();
} catch (...) {
  has_failed_ = true;
  throw;
}

// Not before the first write, so that a store which is only read stays as it is.
void RecordFile::announce_opening() {
  start_afresh();
  Seal seal = Seal::closed_at(stamp_, seal_.serial + 1);
  seal.opening = draw_opening();
  put_seal(seal);
  has_announced_ = true;
}

// The file can say that it needs its log only once there is one.
void RecordFile::acknowledge() {
  if (!seal_.needs_log) {
    Seal seal = seal_;
    ++seal.serial;
    seal.needs_log = true;
    put_seal(seal);
  }
  seal_.acknowledged = stamp_.writes;
  const Patch mark = seal_.mark();
  tables_.overwrite(mark.offset, mark.bytes);
}

void RecordFile::put_seal(const Seal& seal) {
  const Patch patch = seal.patch();
  tables_.overwrite(patch.offset, patch.bytes);
  tables_.sync();
  seal_ = seal;
}

Stamp RecordFile::freeze() {
  start_afresh();
  tables_.checkpoint();
  tables_.allow_checkpoints(false);
  return stamp_;
}

}  // namespace troupe::detail
