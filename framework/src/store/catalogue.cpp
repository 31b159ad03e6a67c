#include "store/catalogue.hpp"

#include <algorithm>
#include <random>

#include "runtime/text.hpp"

namespace troupe::detail {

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

Catalogue::Catalogue(const std::string& path)
    : storage{std::make_shared<GroupCommit>(path)},
      entries_{parse(storage->read(catalogue_object))} {
  for (const auto& [name, entry] : entries_) last_object_ = std::max(last_object_, entry.object);
  for (const Record& record : storage->read(prepared_object))
    undecided_.push_back(Prepared::from(record));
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

void Catalogue::attach(const std::string& name, StoredForm form, bool in_use,
                       std::shared_ptr<const Binding>& binding) {
  require_name(name, "an object");
  if (binding) refuse(name, "it is already attached");
  if (in_use || PlayerState::current().transaction != nullptr) {
    refuse(name, "attach it outside any run or transaction, and while no player is using it");
  }
  const std::lock_guard guard{mutex_};
  storage->require_writable();
  const auto known = entries_.find(name);
  const bool is_new = known == entries_.end();
  const std::uint64_t object = is_new ? ++last_object_ : known->second.object;
  auto fresh =
      std::make_shared<const Binding>(Binding{storage, object, form.save, form.save_commit});
  if (is_new) {
    Records all;
    form.save(all);
    Batch batch{{catalogue_object, {encode(name), encode(std::pair{object, form.type})}}};
    fresh->append(std::move(all), batch);
    // Readers never wait for the store, so the value must be durable before there can be any.
    if (storage->await(storage->submit(std::move(batch)))) storage->require_writable();
  } else {
    load(name, known->second, form);
  }
  entries_[name] = {object, std::move(form.type), fresh};
  binding = std::move(fresh);
}

void Catalogue::load(const std::string& name, const Entry& entry, const StoredForm& form) {
  if (!entry.binding.expired()) refuse(name, "another object of that name is attached; rename one");
  const std::string subject = storage->name + ": " + quoted(printable(name));
  if (entry.type != form.type) {
    throw StorageError{
        subject + " is stored as " + printable(entry.type) + ", and cannot be opened as " +
        form.type + "; attach it as the old type and copy its value to an object of another name"};
  }
  require_settled(entry.object, quoted(printable(name)));
  storage->commit({});  // So that what is read has every write submitted so far.
  Records stored;
  PrivateAccess::data(stored) = storage->read(entry.object);
  try {
    form.load(stored);
  } catch (const std::exception& error) {
    throw StorageError{subject + " cannot be loaded: " + error.what()};
  }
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
