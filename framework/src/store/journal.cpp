#include "store/journal.hpp"

#include "runtime/player_state.hpp"
#include "runtime/text.hpp"
#include "store/catalogue.hpp"
#include "store/upgrade_route.hpp"
#include "transaction/commit_work.hpp"
#include "troupe/interruption.hpp"

namespace troupe::detail {
namespace {

auto fields_of(Journal::Entry& entry) {
  return std::tie(entry.run, entry.top_interaction, entry.top_key, entry.interaction, entry.role,
                  entry.name, entry.type, entry.arguments);
}

Write erasure_of(std::uint64_t number) { return {journal_object, {encode(number), std::nullopt}}; }

Write write_of(std::uint64_t number, Journal::Entry& entry) {
  Write write{journal_object, {encode(number), encode(fields_of(entry))}};
  require_storable(write.record);
  return write;
}

class RemedyTask final : public JournalledTask {
 public:
  RemedyTask(std::shared_ptr<Journal> journal, std::shared_ptr<const Remedy> remedy,
             std::string arguments) noexcept
      : journal_{std::move(journal)},
        remedy_{std::move(remedy)},
        arguments_{std::move(arguments)} {}

  void record(const Origin& origin) override {
    entry_ = journal_->record({.top_interaction = std::string{origin.top_interaction},
                               .top_key = std::string{origin.top_key},
                               .interaction = std::string{origin.interaction},
                               .role = std::string{origin.role},
                               .name = remedy_->name,
                               .type = remedy_->type,
                               .arguments = arguments_});
  }

  void run() override {
    remedy_->run(arguments_);
    // It may have swallowed the news that it was overdue or cut short, and then it is still owed.
    PlayerState& self = PlayerState::current();
    if (self.due() != signal::none) self.deliver();
    const Shield shield;
    journal_->strike(entry_);
  }

 private:
  std::shared_ptr<Journal> journal_;
  std::shared_ptr<const Remedy> remedy_;
  std::string arguments_;
  Journal::LiveEntry entry_;
};

}  // namespace

std::unique_ptr<JournalledTask> make_journalled_task(std::shared_ptr<Journal> journal,
                                                     std::shared_ptr<const Remedy> remedy,
                                                     std::string arguments) {
  return std::make_unique<RemedyTask>(std::move(journal), std::move(remedy), std::move(arguments));
}

Journal::Entries Journal::parse(const std::vector<Record>& records) {
  Entries entries;
  for (const auto& [key, value] : records) {
    auto fields = fields_of(entries[decode<std::uint64_t>(key)]);
    const std::string bytes = value.value_or("");
    Decoder decoder{bytes};
    fields = Format<decltype(fields)>::read(decoder);
    decoder.finish();
  }
  return entries;
}

std::vector<UnfinishedRun> Journal::runs_of(const Entries& entries) {
  std::vector<UnfinishedRun> runs;
  std::map<std::uint64_t, std::size_t> places;
  for (const auto& [number, entry] : entries) {
    const auto [place, added] = places.try_emplace(entry.run, runs.size());
    if (added) runs.push_back({entry.run, entry.top_interaction, entry.top_key, {}});
    runs[place->second].compensations.push_back(
        {entry.name, to_json(entry.arguments), entry.interaction, entry.role});
  }
  return runs;
}

Journal::Journal(std::shared_ptr<GroupCommit> storage)
    : storage_{std::move(storage)}, left_over_{parse(storage_->read(journal_object))} {
  for (const auto& [number, entry] : left_over_)
    last_number_ = std::max({last_number_.load(), number, entry.run});
}

std::shared_ptr<const Remedy> Journal::add(Remedy remedy, const UpgradeSteps& upgrades) {
  require_name(remedy.name, "a compensation");
  const std::string subject = storage_->name + ": the compensation " + quoted(remedy.name);
  check_upgrades(upgrades, remedy.type, subject);
  auto shared = std::make_shared<const Remedy>(std::move(remedy));
  if (const std::lock_guard guard{mutex_}; !remedies_.try_emplace(shared->name, shared).second) {
    throw UsageError{storage_->name + ": there is already a compensation named " +
                     quoted(shared->name)};
  }
  try {
    if (!upgrades.empty()) upgrade(*shared, upgrades);
  } catch (...) {
    const std::lock_guard guard{mutex_};
    remedies_.erase(shared->name);
    throw;
  }
  return shared;
}

// One that no upgrade fits is left for `recover` to refuse, so that it can still be forgotten.
void Journal::upgrade(const Remedy& remedy, const UpgradeSteps& upgrades) {
  const std::lock_guard alone{recovering_};
  Entries upgraded;
  Batch batch;
  for (auto& [number, entry] : left_over(std::nullopt)) {
    if (entry.name != remedy.name || entry.type == remedy.type) continue;
    const auto route = UpgradeRoute::find(upgrades, entry.type, remedy.type);
    if (!route) continue;
    try {
      entry.arguments = route->upgrade({{}, entry.arguments}).value.value_or("");
    } catch (const std::exception& error) {
      throw StorageError{storage_->name + ": the arguments of the compensation " +
                         quoted(remedy.name) + " cannot be upgraded from " + printable(entry.type) +
                         ": " + error.what()};
    }
    entry.type = remedy.type;
    batch.push_back(write_of(number, entry));
    upgraded.emplace(number, std::move(entry));
  }
  if (batch.empty()) return;
  storage_->commit(std::move(batch));
  const std::lock_guard guard{mutex_};
  for (auto& [number, entry] : upgraded) left_over_.at(number) = std::move(entry);
}

Journal::LiveEntry Journal::record(Entry entry) {
  CommitWork& commit_work = transaction_of(PlayerState::current())->commit_work();
  commit_work.write_to(storage_);
  const std::uint64_t number = ++last_number_;
  auto live = std::make_shared<Entries::node_type>();
  const auto leave_over = [journal = shared_from_this(), live] {
    const std::lock_guard guard{journal->mutex_};
    journal->left_over_.insert(std::move(*live));
  };
  entry.run = commit_work.journal(number, erasure_of(number), leave_over);
  Batch batch{write_of(number, entry)};
  // Made now, since undoing a run must not need memory.
  Entries::node_type node = Entries{{number, std::move(entry)}}.extract(number);
  if (storage_->await(storage_->submit(std::move(batch)))) storage_->require_writable();
  *live = std::move(node);
  return live;
}

void Journal::strike(const LiveEntry& entry) {
  if (!entry || entry->empty()) return;
  static_cast<void>(storage_->submit({erasure_of(entry->key())}));
  *entry = {};
}

Journal::Entries Journal::left_over(std::optional<std::uint64_t> run) const {
  const std::lock_guard guard{mutex_};
  Entries entries;
  for (const auto& [number, entry] : left_over_) {
    if (!run || entry.run == *run) entries.emplace_hint(entries.end(), number, entry);
  }
  return entries;
}

std::vector<UnfinishedRun> Journal::unfinished() const {
  const std::lock_guard guard{mutex_};
  return runs_of(left_over_);
}

std::shared_ptr<const Remedy> Journal::remedy_for(const Entry& entry) const {
  const std::string subject = storage_->name + ": an unfinished run of " +
                              printable(entry.top_interaction) + " needs the compensation " +
                              quoted(printable(entry.name));
  const auto found = remedies_.find(entry.name);
  if (found == remedies_.end()) {
    throw UsageError{subject +
                     "; name it with Store::compensation before recovering, or forget the run"};
  }
  if (found->second->type != entry.type) {
    throw UsageError{subject + " with the arguments " + printable(entry.type) +
                     ", but it now takes " + found->second->type +
                     "; name it with an upgrade_from for the old ones, or forget the run"};
  }
  return found->second;
}

void Journal::recover(std::optional<std::uint64_t> run) {
  PlayerState& player = PlayerState::current();
  if (player.transaction != nullptr) {
    throw UsageError{player.describe() + " recovers " + storage_->name +
                     " inside a run or transaction; do it outside"};
  }
  const std::lock_guard alone{recovering_};
  const Entries entries = left_over(run);
  std::unique_lock guard{mutex_};
  std::map<std::uint64_t, std::shared_ptr<const Remedy>> remedies;
  for (const auto& [number, entry] : entries) remedies[number] = remedy_for(entry);
  guard.unlock();

  const Shield shield;
  std::string errors;
  for (const auto& [number, entry] : entries) {
    try {
      // As in a live run, what a compensation does to shared objects is undone.
      const ScopedTransaction undone{player};
      remedies[number]->run(entry.arguments);
    } catch (...) {
      append_item(errors, quoted(entry.name) + ": " + message_of(std::current_exception()), "; ");
      continue;
    }
    // Durable before the next, so that a second crash cannot run this one after an older one.
    static_cast<void>(storage_->await(storage_->submit({erasure_of(number)})));
    const std::lock_guard done{mutex_};
    left_over_.erase(number);
  }
  if (!errors.empty())
    throw Error{storage_->name + ": a compensation threw, so check the equipment (" + errors + ")"};
  storage_->require_writable();
}

void Journal::note_erasures(const Batch& batch) {
  const std::lock_guard alone{recovering_};
  const std::lock_guard guard{mutex_};
  for (const Write& write : batch) {
    if (write.object == journal_object) left_over_.erase(decode<std::uint64_t>(write.record.key));
  }
}

void Journal::forget(std::uint64_t run) {
  const std::lock_guard alone{recovering_};
  const Entries entries = left_over(run);
  Batch batch;
  for (const auto& [number, entry] : entries) batch.push_back(erasure_of(number));
  storage_->commit(std::move(batch));
  const std::lock_guard guard{mutex_};
  for (const auto& [number, entry] : entries) left_over_.erase(number);
}

}  // namespace troupe::detail
