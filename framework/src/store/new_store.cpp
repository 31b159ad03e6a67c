#include "store/new_store.hpp"

#include <unistd.h>

namespace troupe::detail {
namespace {

void begin_creation(const SqliteFile& tables, const Stamp& stamp) {
  tables.execute("PRAGMA page_size = " + std::to_string(page_size) +
                 "; PRAGMA auto_vacuum = NONE; PRAGMA synchronous = EXTRA; BEGIN");
  create_tables(tables, stamp);
}

// The log comes last, so that the file's own header says what it is from the first.
void end_creation(const SqliteFile& tables) {
  tables.execute("COMMIT");
  tables.remove_log_on_close(true);
  tables.use_log();
}

PlainFile open_partial(const FileName& destination, const std::string& path) {
  const std::string folder = path.substr(0, path.rfind('/') + 1);
  if (access(folder.c_str(), W_OK) != 0) destination.fail_system("written", errno);
  PlainFile file = PlainFile::open_locked(FileName{path}, PlainFile::Access::create);
  file.resize(0);
  return file;
}

}  // namespace

PartialFile::PartialFile(const FileName& destination, const std::string& suffix)
    : destination_{destination},
      destination_path_{real_path_of(destination)},
      file_{open_partial(destination, destination_path_ + suffix)},
      own_path_{file_.path()} {}

PartialFile::~PartialFile() {
  if (!is_published_) unlink(own_path_.c_str());
}

PlainFile PartialFile::publish() {
  // SQLite would roll it back into the new file.
  remove_file(rollback_journal_of(destination_path_));
  file_.move_to(destination_, destination_path_);
  is_published_ = true;
  return std::move(file_);
}

NewStore::NewStore(const FileName& destination, const PlainFile* model, std::uint64_t writes)
    : partial_{destination, "-partial"}, stamp_{draw_opening(), writes} {
  if (model != nullptr) partial_.file().take_permissions_of(*model);
  tables_ =
      std::make_unique<SqliteFile>(destination, partial_.file().path(), SqliteFile::Use::write);
  tables_->execute("PRAGMA journal_mode = OFF");
  begin_creation(*tables_, stamp_);
  writer_ = std::make_unique<RecordWriter>(*tables_, 0);
}

void NewStore::add(std::uint64_t object, std::string_view key, std::string_view value) {
  writer_->insert(object, key, value);
}

void NewStore::finish() {
  writer_->stamp(stamp_.opening, stamp_.writes);
  writer_.reset();
  end_creation(*tables_);
  tables_.reset();
}

void create_in_place(const PlainFile& file) {
  const SqliteFile tables{file.name(), file.path(), SqliteFile::Use::write};
  begin_creation(tables, {draw_opening()});
  end_creation(tables);
}

}  // namespace troupe::detail
