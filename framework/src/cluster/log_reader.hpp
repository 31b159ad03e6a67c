#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cluster/replica.hpp"

namespace troupe::cluster::detail {

// Brings a Replica up to date from the keys of one interaction's log, and knows which of those keys
// are of no more use. A record that cannot be read is ignored, by every node alike.
class LogReader {
 public:
  struct News {
    std::vector<std::int64_t> own_batches;  // Whose entries have come back, in order.
    std::vector<std::string> problems;
    std::vector<Operation> compaction;  // For this node to write, in order.
    std::string breakdown;              // Unless empty, why it can follow the log no further.
  };

  // `own` is 0 for a reader that has not joined.
  LogReader(std::string its_prefix, Site own)
      : prefix{std::move(its_prefix)}, replica{own}, own_{own} {}

  // For a first look, and for when the changes since the last are not to be had.
  [[nodiscard]] News read(Listing listing, Effects& effects);
  [[nodiscard]] News follow(const std::vector<KeyValue>& changes, Effects& effects);

  // With nothing to remember, the whole log can go. These must be written in one transaction.
  [[nodiscard]] std::vector<Operation> clean_up() const;
  [[nodiscard]] bool has_entries() const noexcept { return !entries_.empty(); }
  [[nodiscard]] std::string key_of_entry(Site site, std::int64_t batch) const;

  const std::string prefix;
  Replica replica;
  Revision revision = 0;  // Up to which it knows the log.

 private:
  struct EntryName {
    Site site = 0;
    std::int64_t batch = 0;
  };

  [[nodiscard]] std::optional<std::string> newest_snapshot_in(const Listing& listing);
  [[nodiscard]] bool has_gap_before(const Listing& listing, bool has_newer_snapshot) const;
  void take(const KeyValue& change, News& news, Effects& effects);
  void take_entry(const KeyValue& change, News& news, Effects& effects);
  void note_deletion(const std::string& key, News& news);
  [[nodiscard]] bool is_snapshot_due() const noexcept;
  void compact(const std::string& anchor, News& news);
  void erase_entries(Revision up_to, std::vector<Operation>& operations) const;
  [[nodiscard]] std::string key_of_snapshot(Revision of) const;

  const Site own_;
  std::map<Revision, EntryName> entries_;  // Those that are still in etcd.
  std::map<std::string, Revision> entry_revisions_;
  Revision applied_ = 0;   // The latest entry that the replica reflects.
  Revision snapshot_ = 0;  // The latest that is complete.
  Revision empty_at_ = 0;  // The latest entry that left nothing to remember.
  std::size_t snapshot_bytes_ = 0;
  std::size_t entries_since_ = 0;  // These two count from the latest snapshot, or attempt at one.
  std::size_t bytes_since_ = 0;
};

}  // namespace troupe::cluster::detail
