#include "store/sound_store.hpp"

#include "store/file_header.hpp"

namespace troupe::detail {
namespace {

std::string place_of_damage(const LogFile& log) {
  if (!log.has_sound_header()) return "has a damaged header";
  return "is damaged at frame " + std::to_string(log.sound_frames() + 1) + " of " +
         std::to_string(log.frames());
}

}  // namespace

PlainFile open_to_read(const std::string& path) {
  const FileName name{path};
  refuse_orphan_log(name);
  PlainFile file = PlainFile::open_locked(name, PlainFile::Access::read);
  if (file.size() == 0) name.fail("is empty");
  return file;
}

SoundStore::SoundStore(const PlainFile& file) : file_{file} {
  const FileHeader header = FileHeader::of(file);
  version_ = header.version;
  const LogFile log{file.path(), version_ == 1 ? header.page_size : page_size};
  if (version_ == 1) {
    check_unstamped(log);
  } else {
    const Seal seal = sound_seal(log);
    const Stamp stamp = admitted_stamp(seal, log);
    check_nothing_follows(stamp, seal, log);
    seal_ = seal;
    stamp_ = stamp;
  }
  using enum SqliteFile::Use;
  tables_ = std::make_unique<SqliteFile>(file.name(), file.path(),
                                         log.exists() ? read_with_log : read_without_log);
  check_tables();
}

// Version 1 cannot show that its log is missing, cut short or another's.
void SoundStore::check_unstamped(const LogFile& log) const {
  if (Seal::in(file_)) file_.name().fail_damaged("its format version is wrong");
  if (!log.stamps().empty()) fail_foreign_log();
  if (log.hidden_commits() > 0 || (log.frames() > 0 && !log.has_sound_header()))
    fail_in_log(place_of_damage(log) + ", and later writes follow");
}

Seal SoundStore::sound_seal(const LogFile& log) const {
  const FileName& name = file_.name();
  if (file_.size() < std::uint64_t{stamp_page} * page_size) name.fail_damaged("it is cut short");
  const std::optional<Seal> seal = Seal::in(file_);
  if (!seal) name.fail_damaged("its seal does not match its checksum");
  if (!seal->needs_log || log.has_header()) return *seal;
  if (seal->has_damaged_copy)
    name.fail_damaged("its seal does not match its checksum, and it may need a log that is gone");
  if (log.exists()) fail_in_log("is cut short");
  name.fail_unsound("is incomplete without its log " + log_of(file_.path()) +
                    ", which is missing; the store was in use when it was copied or its program "
                    "died, so put the log back, restore a backup, or keep what is left with "
                    "`troupe store salvage`");
}

// The state that SQLite will read.
Stamp SoundStore::admitted_stamp(const Seal& seal, const LogFile& log) const {
  const std::optional<Stamp> own = Stamp::in(file_);
  if (log.committed_frames() == 0) {
    if (!own) file_.name().fail_damaged("its stamp does not match its checksum");
    if (!seal.admits(*own))
      file_.name().fail_damaged("its stamp and its seal are of different times");
    return *own;
  }
  const std::optional<Stamp>& logged = log.committed_stamp();
  if (!logged || !seal.admits(*logged)) fail_foreign_log();
  return *logged;
}

// A write begins only once the one before it is durable. So only the newest can be torn, and not
// even that if the header is damaged, which is synced before any frame is written.
void SoundStore::check_nothing_follows(const Stamp& stamp, const Seal& seal, const LogFile& log) {
  const std::uint64_t last_excused = stamp.writes + (log.has_sound_header() ? 1 : 0);
  const std::optional<LogFile::StampedWrite> newest = log.newest_of(seal.opening);
  const std::string after = "after write " + std::to_string(stamp.writes);
  if (newest && newest->stamp.writes > last_excused) {
    fail_in_log(place_of_damage(log) + ", " + after + " of " +
                std::to_string(newest->stamp.writes));
  }
  const std::optional<Stamp> own = Stamp::in(file_);
  const std::uint64_t acknowledged = std::max(seal.acknowledged, own ? own->writes : 0);
  if (seal.acknowledged > last_excused || (own && own->writes > stamp.writes)) {
    fail_in_log((log.has_sound_header() ? "ends " : "has a damaged header, and so ends ") + after +
                ", but " + std::to_string(acknowledged) + " were acknowledged");
  }
  // A header is torn only as the log starts again, when its old frames are all in the file.
  if (seal.needs_log && !log.has_sound_header() && !(newest && newest->stamp == stamp))
    fail_in_log(place_of_damage(log));
  if (seal.acknowledged > stamp.writes) {
    warning_ =
        "the last write is torn although it was acknowledged, so its commits are lost; "
        "the disk may not honour a sync";
  }
}

void SoundStore::check_tables() {
  const FileName& name = file_.name();
  const std::int64_t version = std::stoll(tables_->ask("PRAGMA user_version"));
  require_known_version(name, version);
  if (version != version_) fail_foreign_log();
  if (const std::string verdict = tables_->ask("PRAGMA integrity_check(1)"); verdict != "ok")
    name.fail_damaged(verdict.substr(verdict.rfind('\n') + 1));
  if (stamp_) {
    if (tables_->ask("SELECT bytes FROM stamp WHERE rowid = 1") != stamp_->bytes())
      name.fail_damaged("its stamp is out of place");
    // The check of SQLite 3.46 passes some damage to an empty index.
    static_cast<void>(tables_->ask("SELECT count(tag) FROM large_records INDEXED BY places"));
    static_cast<void>(RecordWriter{*tables_, 0});  // Its statements need every table and column.
  }
  records_ = std::make_unique<RecordReader>(*tables_, version_);
  for_each([this](const Row&) { ++record_count_; });
}

std::vector<Record> SoundStore::read(std::uint64_t object) const { return records_->read(object); }

void SoundStore::for_each(const std::function<void(const Row&)>& visit) const {
  records_->for_each(stamp_, visit);
}

void SoundStore::fail_foreign_log() const {
  file_.name().fail_unsound(
      "does not belong with the log " + log_of(file_.path()) +
      ", which is of another store or another time; put its own log back or, if the file is a "
      "backup, put it in place with `troupe store restore`");
}

void SoundStore::fail_in_log(const std::string& how) const {
  file_.name().fail_damaged("its log " + log_of(file_.path()) + " " + how);
}

}  // namespace troupe::detail
