#include "store/catalogue.hpp"

#include <algorithm>
#include <random>

#include "runtime/text.hpp"
#include "store/upgrade_route.hpp"

namespace troupe::detail {
namespace {

void upgrade(std::vector<Record>& records, const UpgradeRoute& route, std::uint64_t object,
             Batch& batch) {
  for (Record& record : records) {
    std::string old_key = record.key;
    record = route.upgrade(std::move(record));
    require_storable(record);
    if (record.key != old_key) batch.push_back({object, {std::move(old_key), std::nullopt}});
  }
  std::ranges::sort(records, {}, &Record::key);
  const auto twin = std::ranges::adjacent_find(records, {}, &Record::key);
  if (twin != records.end())
    throw StorageError{"two of its keys become " + printable(to_json(twin->key).substr(0, 200))};
  for (const Record& record : records) batch.push_back({object, record});
}

}  // namespace

void require_name(const std::string& name, const std::string& of_what) {
  if (name.empty())
    throw UsageError{of_what + " needs a name to be in a store; give it one when you make it"};
  if (name.size() > 1024) {
    throw UsageError{of_what + " has a name of " + std::to_string(name.size()) +
                     " bytes; the limit is 1024"};
  }
}

Catalogue::Entries Catalogue::parse(const std::vector<Record>& records) {
  Entries entries;
  for (const auto& [key, value] : records) {
    auto [object, type] = decode<std::pair<std::uint64_t, std::string>>(value.value_or(""));
    entries.emplace(decode<std::string>(key), Entry{object, std::move(type)});
  }
  return entries;
}

Catalogue::Catalogue(const std::string& path, bool must_exist)
    : storage{std::make_shared<GroupCommit>(path, must_exist)},
      entries_{parse(storage->read(catalogue_object))} {
  show_in_snapshots(storage);
  for (const auto& [name, entry] : entries_) last_object_ = std::max(last_object_, entry.object);
  for (const Record& record : storage->read(prepared_object))
    undecided_.push_back(Prepared::from(record));
  // A salvage may have left out an object that one of them writes.
  for (const Prepared& prepared : undecided_) {
    for (const Write& write : prepared.writes) last_object_ = std::max(last_object_, write.object);
  }
}

std::uint64_t Catalogue::identity() {
  const std::lock_guard guard{mutex_};
  const std::vector<Record> stored = storage->read(identity_object);
  if (!stored.empty()) return decode<std::uint64_t>(stored.front().value.value_or(""));
  std::random_device random;
  const auto made = std::uniform_int_distribution<std::uint64_t>{1}(random);
  storage->commit({{identity_object, {encode(0), encode(made)}}});
  return made;
}

std::vector<Prepared> Catalogue::undecided() {
  const std::lock_guard guard{undecided_mutex_};
  return undecided_;
}

void Catalogue::settle(const Prepared& prepared, bool commit) {
  Batch batch = commit ? prepared.writes : Batch{};
  batch.push_back(prepared.erasure());
  storage->commit(std::move(batch));
  const std::lock_guard guard{undecided_mutex_};
  std::erase_if(undecided_, [&](const Prepared& each) { return each.run == prepared.run; });
}

void Catalogue::require_settled(std::uint64_t object, const std::string& what) {
  const std::lock_guard guard{undecided_mutex_};
  for (const Prepared& prepared : undecided_) {
    if (std::ranges::count(prepared.writes, object, &Write::object) == 0) continue;
    throw StorageError{storage->name + ": " + what +
                       " awaits the outcome of a run in a cluster; first join as " +
                       printable(prepared.owner) + ", with this store in NodeOptions::store"};
  }
}

void Catalogue::attach(std::span<const Attachment> attachments) {
  std::vector<std::shared_ptr<const Binding>> bindings;
  bindings.reserve(attachments.size());
  Batch batch;
  std::exception_ptr refusal;
  std::unique_lock guard{mutex_};
  for (const Attachment& attachment : attachments) {
    const std::size_t earlier_writes = batch.size();
    try {
      bindings.push_back(bind(attachment, batch));
    } catch (...) {
      refusal = std::current_exception();
      batch.resize(earlier_writes);
      break;
    }
  }
  if (!batch.empty()) {
    const StableStorage::Ticket ticket = storage->submit(std::move(batch));
    guard.unlock();  // So that other players' objects can share the sync.
    // Readers never wait for the store, so a value must be durable before there can be any.
    if (storage->await(ticket)) storage->require_writable();
  }
  for (std::size_t index = 0; index < bindings.size(); ++index)
    *attachments[index].binding = std::move(bindings[index]);
  if (refusal) std::rethrow_exception(refusal);
}

std::shared_ptr<const Binding> Catalogue::bind(const Attachment& attachment, Batch& batch) {
  const auto& [name, form, in_use, binding, upgrades] = attachment;
  require_name(name, "an object");
  if (*binding) refuse(name, "it is already attached");
  if (in_use || PlayerState::current().transaction != nullptr) {
    refuse(name, "attach it outside any run or transaction, and while no player is using it");
  }
  check_upgrades(upgrades, form.type, storage->name + ": cannot attach " + quoted(name));
  storage->require_writable();
  const auto known = entries_.find(name);
  const bool is_new = known == entries_.end();
  const std::uint64_t object = is_new ? ++last_object_ : known->second.object;
  auto fresh =
      std::make_shared<const Binding>(Binding{storage, object, form.save, form.save_commit});
  if (is_new) {
    Records all;
    form.save(all);
    fresh->append(std::move(all), batch);
  } else {
    load(attachment, known->second, batch);
  }
  if (is_new || known->second.type != form.type)
    batch.push_back({catalogue_object, {encode(name), encode(std::pair{object, form.type})}});
  entries_.insert_or_assign(name, Entry{object, form.type, fresh});
  return fresh;
}

void Catalogue::load(const Attachment& attachment, const Entry& entry, Batch& batch) {
  const std::string& name = attachment.name;
  const StoredForm& form = attachment.form;
  if (!entry.binding.expired()) refuse(name, "another object of that name is attached; rename one");
  const std::string subject = storage->name + ": " + quoted(printable(name));
  const auto route = UpgradeRoute::find(attachment.upgrades, entry.type, form.type);
  if (!route) {
    throw StorageError{subject + " is stored as " + printable(entry.type) +
                       ", and cannot be opened as " + form.type +
                       "; attach it with an upgrade_from for the old type"};
  }
  require_settled(entry.object, quoted(printable(name)));
  storage->commit({});  // So that what is read has every write submitted so far.
  Records stored;
  std::vector<Record>& records = PrivateAccess::data(stored);
  records = storage->read(entry.object);
  const bool is_old = entry.type != form.type;
  try {
    if (is_old) upgrade(records, *route, entry.object, batch);
    form.load(stored);
  } catch (const std::exception& error) {
    const std::string action = is_old ? "upgraded from " + printable(entry.type) : "loaded";
    throw StorageError{subject + " cannot be " + action + ": " + error.what()};
  }
}

bool Catalogue::contains(const std::string& name) {
  const std::lock_guard guard{mutex_};
  return entries_.contains(name);
}

bool Catalogue::remove(const std::string& name) {
  const std::lock_guard guard{mutex_};
  const auto known = entries_.find(name);
  if (known == entries_.end()) return false;
  if (!known->second.binding.expired()) {
    throw UsageError{storage->name + ": cannot remove " + quoted(name) +
                     " while it is attached; destroy the object first"};
  }
  require_settled(known->second.object, quoted(printable(name)));
  storage->commit({});
  Batch batch{{catalogue_object, {encode(name), std::nullopt}}};
  for (Record& record : storage->read(known->second.object)) {
    batch.push_back({known->second.object, {std::move(record.key), std::nullopt}});
  }
  storage->commit(std::move(batch));
  entries_.erase(known);
  return true;
}

void Catalogue::refuse(const std::string& name, const std::string& why) const {
  throw UsageError{storage->name + ": cannot attach " + quoted(name) + ": " + why};
}

}  // namespace troupe::detail
