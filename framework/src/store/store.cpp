#include "troupe/store.hpp"

#include "database/locking_tables.hpp"
#include "database/multiversion_tables.hpp"
#include "store/catalogue.hpp"
#include "store/journal.hpp"
#include "transaction/lock_table.hpp"
#include "transaction/short_lock.hpp"

namespace troupe {

using detail::PrivateAccess;

Store::Store(const std::string& path)
    : catalogue_{std::make_unique<detail::Catalogue>(path)},
      journal_{std::make_shared<detail::Journal>(catalogue_->storage)} {}

Store::~Store() = default;

std::string_view Store::only_value(const Records& stored) {
  const std::vector<detail::Record>& records = PrivateAccess::data(stored);
  if (records.size() != 1 || !records.front().value) detail::Decoder::fail();
  return *records.front().value;  // NOLINT(bugprone-unchecked-optional-access): just checked.
}

void Store::attach_atomic(detail::SharedObject& object, detail::StoredForm form) {
  catalogue_->attach(object.name(), std::move(form), detail::LockTable{object}.in_use(),
                     object.binding);
}

void Store::attach_recoverable(detail::Pinnable& object, detail::StoredForm form) {
  catalogue_->attach(object.name, std::move(form), object.pinned(), object.binding);
}

void Store::attach_subatomic(Subatomic& object, detail::StoredForm form) {
  // Its other owners are the transactions that use it.
  catalogue_->attach(object.name(), std::move(form), object.lock_.use_count() > 1,
                     object.lock_->binding);
}

void Store::attach_database(detail::ByteDatabase& database, std::string type) {
  if (auto* const locking = dynamic_cast<detail::LockingTables*>(database.tables.get())) {
    return attach_subatomic(locking->map, form_of_subatomic(locking->map, std::move(type)));
  }
  auto& tables = dynamic_cast<detail::MultiversionTables&>(*database.tables);
  const auto load = [&tables](const Records& stored) {
    tables.versions.load(PrivateAccess::data(stored));
  };
  const auto save = [&tables](Records& all) {
    PrivateAccess::data(all) = tables.versions.newest();
  };
  catalogue_->attach(tables.name, {std::move(type), load, save}, !tables.versions.idle(),
                     tables.binding);
}

bool Store::remove(const std::string& name) { return catalogue_->remove(name); }

std::shared_ptr<const detail::Remedy> Store::add_remedy(detail::Remedy remedy) {
  return journal_->add(std::move(remedy));
}

std::vector<UnfinishedRun> Store::unfinished_runs() const { return journal_->unfinished(); }

void Store::recover() {
  catalogue_->require_settled(detail::journal_object, "an unfinished run");
  journal_->recover();
}

void Store::forget(const UnfinishedRun& run) { journal_->forget(run.id); }

StoreContents inspect_store(const std::string& path) {
  using detail::Journal;
  detail::RecordFile file{path, detail::OpenMode::inspect};
  StoreContents contents{
      file.version(), {}, Journal::runs_of(Journal::parse(file.read(detail::journal_object)))};
  for (const auto& [name, entry] : detail::Catalogue::parse(file.read(detail::catalogue_object))) {
    StoredObject& object = contents.objects.emplace_back(StoredObject{name, entry.type, {}});
    for (const auto& [key, value] : file.read(entry.object)) {
      object.records.push_back({detail::to_json(key), detail::to_json(value.value_or(""))});
    }
  }
  for (const detail::Record& record : file.read(detail::prepared_object)) {
    const auto prepared = detail::Prepared::from(record);
    contents.prepared_runs.push_back("run " + prepared.run + " of " + prepared.owner);
  }
  return contents;
}

}  // namespace troupe
