#include "cluster/log_reader.hpp"

#include <algorithm>
#include <ranges>

namespace troupe::cluster::detail {
namespace {

// A snapshot is due after this many entries or bytes, and later if the last was large, so that
// writing snapshots never costs much more than writing the log.
constexpr std::size_t entries_between_snapshots = 64;
constexpr std::size_t snapshot_bytes_per_entry = 4096;
constexpr std::size_t bytes_between_snapshots = std::size_t{4} << 20U;
// By default etcd takes 128 operations in a transaction.
constexpr std::size_t most_erasures_at_once = 40;

}  // namespace

std::string LogReader::key_of_entry(Site site, std::int64_t batch) const {
  return prefix + "entry/" + std::to_string(site) + "/" + key_part(batch);
}

std::string LogReader::key_of_snapshot(Revision of) const {
  return prefix + "state/" + key_part(of) + "/";
}

// Sets `snapshot_` to its revision, if it is newer than that.
std::optional<std::string> LogReader::newest_snapshot_in(const Listing& listing) {
  std::map<Revision, std::map<std::size_t, SnapshotPart>> snapshots;
  for (const KeyValue& entry : listing.entries) {
    if (!entry.key.starts_with(prefix + "state/")) continue;
    try {
      auto part = unpack<SnapshotPart>(entry.value);
      if (part.revision > snapshot_) snapshots[part.revision][part.index] = std::move(part);
    } catch (const Error&) {
      continue;  // It is reported with the rest.
    }
  }
  for (const auto& [of, parts] : snapshots | std::views::reverse) {
    const SnapshotPart& last = parts.rbegin()->second;
    if (last.index + 1 != last.parts) continue;
    std::string bytes;
    for (const auto& [index, part] : parts) bytes += part.bytes;
    if (checksum_of(bytes) != last.checksum) throw ClusterError{"its snapshot is damaged"};
    snapshot_ = of;
    return bytes;
  }
  return std::nullopt;
}

// Entries are deleted oldest first, and only up to a snapshot or to a state with nothing in it.
bool LogReader::has_gap_before(const Listing& listing, bool has_newer_snapshot) const {
  const auto is_last_applied = [this](const KeyValue& entry) { return entry.modified == applied_; };
  const auto is_entry = [this](const KeyValue& entry) {
    return entry_revisions_.contains(entry.key);
  };
  if (std::ranges::any_of(listing.entries | std::views::filter(is_entry), is_last_applied))
    return false;
  return has_newer_snapshot || !replica.is_empty();
}

LogReader::News LogReader::read(Listing listing, Effects& effects) {
  News news;
  if (listing.revision <= revision) return news;
  try {
    const std::optional<std::string> snapshot = newest_snapshot_in(listing);
    if (revision == 0 && snapshot) {
      replica.restore(*snapshot);
      applied_ = snapshot_;
      if (replica.is_empty()) empty_at_ = applied_;
    } else if (revision != 0 && has_gap_before(listing, snapshot_ > applied_)) {
      throw ClusterError{"entries that it had yet to read have been deleted"};
    }
  } catch (const Error& error) {
    news.breakdown = error.what();
    return news;
  }
  entries_.clear();
  entry_revisions_.clear();
  std::ranges::sort(listing.entries, {},
                    [](const KeyValue& entry) { return std::tie(entry.modified, entry.key); });
  for (const KeyValue& entry : listing.entries) {
    if (news.breakdown.empty()) take(entry, news, effects);
  }
  revision = listing.revision;
  return news;
}

LogReader::News LogReader::follow(const std::vector<KeyValue>& changes, Effects& effects) {
  News news;
  const Revision known = revision;
  for (const KeyValue& change : changes) {
    if (change.modified <= known || !news.breakdown.empty()) continue;
    take(change, news, effects);
    revision = change.modified;
  }
  return news;
}

void LogReader::take(const KeyValue& change, News& news, Effects& effects) try {
  if (change.deleted) return note_deletion(change.key, news);
  if (change.key.starts_with(prefix + "entry/")) return take_entry(change, news, effects);
  if (!change.key.starts_with(prefix + "state/")) throw ClusterError{"it belongs to nothing"};
  const auto part = unpack<SnapshotPart>(change.value);
  if (part.index + 1 != part.parts || part.revision < snapshot_) return;
  snapshot_ = part.revision;
  snapshot_bytes_ = part.index * limit::value + part.bytes.size();
  entries_since_ =
      static_cast<std::size_t>(std::distance(entries_.upper_bound(snapshot_), entries_.end()));
  bytes_since_ = 0;
} catch (const Error& error) {
  news.problems.push_back(describe_problem(change.key, error));
  if (entry_revisions_.contains(change.key)) note_deletion(change.key, news);
}

void LogReader::take_entry(const KeyValue& change, News& news, Effects& effects) {
  const auto entry = unpack<Entry>(change.value);
  const Site site = entry.author.site;
  if (site <= 0 || entry.batch <= 0 || change.key != key_of_entry(site, entry.batch))
    throw ClusterError{"it is under the wrong key"};
  if (change.version != 1) throw ClusterError{"it has been written twice"};
  if (!entries_.try_emplace(change.modified, EntryName{site, entry.batch}).second)
    throw ClusterError{"it was written together with another"};
  entry_revisions_[change.key] = change.modified;
  if (change.modified <= applied_) return;
  applied_ = change.modified;
  if (!replica.apply(entry, change.modified, effects)) {
    news.breakdown = "the other nodes have taken it for lost";
    return;
  }
  if (replica.is_empty()) empty_at_ = applied_;
  ++entries_since_;
  bytes_since_ += change.value.size();
  if (site != own_) return;
  news.own_batches.push_back(entry.batch);
  if (is_snapshot_due() && news.compaction.empty()) compact(change.key, news);
}

// A node that began to read now would come to another state.
void LogReader::note_deletion(const std::string& key, News& news) {
  bool was_needed = snapshot_ > empty_at_ && key.starts_with(key_of_snapshot(snapshot_));
  if (const auto known = entry_revisions_.extract(key)) {
    entries_.erase(known.mapped());
    was_needed = known.mapped() > std::max(snapshot_, empty_at_);
  }
  if (was_needed) news.breakdown = "its records have been changed or deleted from outside";
}

// Of the nodes that write, the one with the lowest site does it. Another does if that one has not.
bool LogReader::is_snapshot_due() const noexcept {
  const bool is_first = replica.peers().empty() || replica.peers().begin()->first >= own_;
  const std::size_t patience = is_first ? 1 : 2;
  return entries_since_ >=
             patience * (entries_between_snapshots + snapshot_bytes_ / snapshot_bytes_per_entry) ||
         bytes_since_ >= patience * (bytes_between_snapshots + snapshot_bytes_);
}

// It erases only what the snapshot before this covers, which leaves room for a node that lags. If
// the `anchor` has gone by then, a later snapshot or a clean-up has overtaken this one.
void LogReader::compact(const std::string& anchor, News& news) {
  entries_since_ = 0;
  bytes_since_ = 0;
  const std::string bytes = replica.snapshot();
  const std::uint64_t checksum = checksum_of(bytes);
  const std::size_t parts = bytes.size() / limit::value + 1;
  std::vector<Operation>& operations = news.compaction;
  for (std::size_t index = 0; index < parts; ++index) {
    const SnapshotPart part{applied_, index, parts, checksum,
                            bytes.substr(index * limit::value, limit::value)};
    operations.push_back(
        Operation::put(key_of_snapshot(applied_) + std::to_string(index), pack(part)));
  }
  operations.push_back(Operation::erase(prefix + "state/", key_of_snapshot(applied_)));
  erase_entries(snapshot_, operations);
  for (Operation& operation : operations) operation.only_if_present = anchor;
}

void LogReader::erase_entries(Revision up_to, std::vector<Operation>& operations) const {
  std::map<Site, std::int64_t> last_batches;
  for (auto entry = entries_.begin(); entry != entries_.upper_bound(up_to); ++entry)
    last_batches[entry->second.site] = entry->second.batch;
  for (const auto& [site, batch] : last_batches)
    operations.push_back(Operation::erase(key_of_entry(site, 0), key_of_entry(site, batch + 1)));
}

std::vector<Operation> LogReader::clean_up() const {
  std::vector<Operation> operations;
  if (!replica.is_empty() || entries_.empty()) return operations;
  erase_entries(applied_, operations);
  operations.push_back(Operation::erase(prefix + "state/", key_of_snapshot(applied_ + 1)));
  if (operations.size() > most_erasures_at_once) operations.clear();
  return operations;
}

}  // namespace troupe::cluster::detail
