#include "troupe/store.hpp"

#include "database/locking_tables.hpp"
#include "database/multiversion_tables.hpp"
#include "store/backup.hpp"
#include "store/catalogue.hpp"
#include "store/journal.hpp"
#include "transaction/lock_table.hpp"
#include "transaction/short_lock.hpp"
#include "troupe/blocking_pool.hpp"

namespace troupe {

using detail::Attachment;
using detail::PrivateAccess;

Store::Store(const std::string& path) : Store{path, StoreOptions{}} {}

Store::Store(const std::string& path, const StoreOptions& options)
    : catalogue_{std::make_unique<detail::Catalogue>(path, options.must_exist)},
      journal_{std::make_shared<detail::Journal>(catalogue_->storage)} {}

Store::~Store() = default;

std::string_view Store::only_value(const Records& stored) {
  const std::vector<detail::Record>& records = PrivateAccess::data(stored);
  if (records.size() != 1 || !records.front().value) detail::Decoder::fail();
  return *records.front().value;  // NOLINT(bugprone-unchecked-optional-access): just checked.
}

Attachment Store::attachment_of(detail::SharedObject& object, detail::StoredForm form) {
  return {object.name(), std::move(form), detail::LockTable{object}.in_use(), &object.binding};
}

Attachment Store::attachment_of(detail::Pinnable& object, detail::StoredForm form) {
  return {object.name, std::move(form), object.pinned(), &object.binding};
}

Attachment Store::attachment_of(Subatomic& object, detail::StoredForm form) {
  // Its other owners are the transactions that use it.
  return {object.name(), std::move(form), object.lock_.use_count() > 1, &object.lock_->binding};
}

Attachment Store::attachment_of(detail::ByteDatabase& database, std::string type) {
  if (auto* const locking = dynamic_cast<detail::LockingTables*>(database.tables.get())) {
    Attachment attachment =
        attachment_of(locking->map, form_of_subatomic(locking->map, std::move(type)));
    attachment.in_use = attachment.in_use || locking->has_snapshots();
    return attachment;
  }
  auto& tables = dynamic_cast<detail::MultiversionTables&>(*database.tables);
  const auto load = [&tables](const Records& stored) {
    tables.versions.load(PrivateAccess::data(stored));
  };
  const auto save = [&tables](Records& all) {
    PrivateAccess::data(all) = tables.versions.newest();
  };
  return {tables.name, {std::move(type), load, save}, !tables.versions.idle(), &tables.binding};
}

void Store::attach_one(Attachment attachment, detail::UpgradeSteps upgrades) {
  attachment.upgrades = std::move(upgrades);
  catalogue_->attach({&attachment, 1});
}

void Store::attach_many(const std::vector<Attachment>& attachments) {
  catalogue_->attach(attachments);
}

bool Store::contains(const std::string& name) const { return catalogue_->contains(name); }

bool Store::remove(const std::string& name) { return catalogue_->remove(name); }

void Store::backup(const std::string& path) const {
  detail::GroupCommit& storage = *catalogue_->storage;
  storage.commit({});  // So that it has no compensation that has already run.
  BlockingPool{}.call([&] { detail::back_up(storage, path); });
}

std::shared_ptr<const detail::Remedy> Store::add_remedy(detail::Remedy remedy,
                                                        const detail::UpgradeSteps& upgrades) {
  return journal_->add(std::move(remedy), upgrades);
}

std::vector<UnfinishedRun> Store::unfinished_runs() const { return journal_->unfinished(); }

void Store::recover() {
  catalogue_->require_settled(detail::journal_object, "an unfinished run");
  journal_->recover(std::nullopt);
}

void Store::retry(const UnfinishedRun& run) {
  catalogue_->require_settled(detail::journal_object, "an unfinished run");
  journal_->recover(run.id);
}

void Store::forget(const UnfinishedRun& run) { journal_->forget(run.id); }

}  // namespace troupe
