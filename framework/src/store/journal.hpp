#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "store/group_commit.hpp"
#include "troupe/mutex.hpp"
#include "troupe/named_compensation.hpp"
#include "troupe/store_contents.hpp"

namespace troupe::detail {

// The named compensations that have been registered and neither run nor committed. Thread-safe.
class Journal {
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

  [[nodiscard]] std::shared_ptr<const Remedy> add(Remedy remedy);

  // Makes the entry durable, as part of the caller's top-level run. Returns its number.
  [[nodiscard]] std::uint64_t record(Entry entry);
  // Does not wait: if this is lost, the compensation only runs once more.
  void strike(std::uint64_t number);

  // These concern the entries that were there when the store was opened.
  [[nodiscard]] std::vector<UnfinishedRun> unfinished() const;
  void recover();
  void forget(std::uint64_t run);
  // Drops those that a commit which has been decided will erase.
  void note_erasures(const Batch& batch);

 private:
  [[nodiscard]] std::shared_ptr<const Remedy> remedy_for(const Entry& entry) const;

  const std::shared_ptr<GroupCommit> storage_;
  Mutex recovering_;
  mutable std::mutex mutex_;
  Entries left_over_;
  std::map<std::string, std::shared_ptr<const Remedy>> remedies_;
  std::atomic<std::uint64_t> last_number_{0};
};

}  // namespace troupe::detail
