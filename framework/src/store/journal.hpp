#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "store/group_commit.hpp"
#include "troupe/mutex.hpp"
#include "troupe/named_compensation.hpp"
#include "troupe/store_contents.hpp"
#include "troupe/upgrade.hpp"

namespace troupe::detail {

// The named compensations that have been registered and neither run nor committed. Thread-safe.
class Journal : public std::enable_shared_from_this<Journal> {
 public:
  struct Entry {
    std::uint64_t run = 0;  // The number of the top-level run's first entry.
    std::string top_interaction;
    std::string top_key;
    std::string interaction;
    std::string role;
    std::string name;
    std::string type;
    std::string arguments;
  };
  using Entries = std::map<std::uint64_t, Entry, std::greater<>>;  // By number, newest first.
  [[nodiscard]] static Entries parse(const std::vector<Record>& records);
  [[nodiscard]] static std::vector<UnfinishedRun> runs_of(const Entries& entries);

  explicit Journal(std::shared_ptr<GroupCommit> storage);

  // Upgrades the arguments of the entries that are left over for it.
  [[nodiscard]] std::shared_ptr<const Remedy> add(Remedy remedy, const UpgradeSteps& upgrades);

  // The entry of a run that is under way. It is empty once it has been struck out.
  using LiveEntry = std::shared_ptr<Entries::node_type>;
  // Makes the entry durable, as part of the caller's top-level run.
  [[nodiscard]] LiveEntry record(Entry entry);
  // Does not wait: if this is lost, the compensation only runs once more.
  void strike(const LiveEntry& entry);

  // These concern the entries that are left over: those that were there when the store was opened,
  // and those of runs that have been undone since.
  [[nodiscard]] std::vector<UnfinishedRun> unfinished() const;
  // Those of one run, or of all.
  void recover(std::optional<std::uint64_t> run);
  void forget(std::uint64_t run);
  // Drops those that a commit which has been decided will erase.
  void note_erasures(const Batch& batch);

 private:
  [[nodiscard]] Entries left_over(std::optional<std::uint64_t> run) const;
  void upgrade(const Remedy& remedy, const UpgradeSteps& upgrades);
  [[nodiscard]] std::shared_ptr<const Remedy> remedy_for(const Entry& entry) const;

  const std::shared_ptr<GroupCommit> storage_;
  Mutex recovering_;
  mutable std::mutex mutex_;
  Entries left_over_;
  std::map<std::string, std::shared_ptr<const Remedy>> remedies_;
  std::atomic<std::uint64_t> last_number_{0};
};

}  // namespace troupe::detail
