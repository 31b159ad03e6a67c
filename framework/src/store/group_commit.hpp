#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>
#include <unordered_map>

#include "runtime/inspectable.hpp"
#include "runtime/waiter.hpp"
#include "store/record_file.hpp"

namespace troupe::detail {

// Writes batches on a thread of its own. All that are submitted during one sync go to the disk
// together in the next, so a ticket is the number of a group.
class GroupCommit final : public StableStorage, public Inspectable {
 public:
  GroupCommit(const std::string& path, bool must_exist);
  ~GroupCommit() { close(); }
  GroupCommit(const GroupCommit&) = delete;
  GroupCommit& operator=(const GroupCommit&) = delete;

  void require_writable() const override;
  void fence(const std::string& why) noexcept override;
  [[nodiscard]] Ticket submit(Batch batch) noexcept override;
  [[nodiscard]] std::exception_ptr await(Ticket ticket) noexcept override;

  // Submits and waits. Throws StorageError or OutcomeUnknown.
  void commit(Batch batch);

  // What is durable, read on the calling thread. Throws StorageError.
  [[nodiscard]] std::vector<Record> read(std::uint64_t object);

  // Calls `read` with a file that has all that is durable, and stays so while commits go on.
  void read_frozen(const std::function<void(const PlainFile&, const Stamp&)>& read);

  // Writes what has been submitted, and closes the file.
  void close() noexcept;

  void add_to(Snapshot& snapshot) override;

  const std::string name;  // For messages.

 private:
  void work() noexcept;
  void stop_taking_writes(std::string why, Wakeups& wakeups);

  [[nodiscard]] RecordFile& writable_file();

  std::mutex frozen_mutex_;
  std::mutex file_mutex_;
  std::optional<RecordFile> file_;

  mutable std::mutex mutex_;
  std::condition_variable work_to_do_;
  std::condition_variable group_done_;  // For simulated players.
  Batch pending_;
  std::unordered_map<std::uint64_t, std::uint64_t> versions_;  // By object.
  Ticket open_group_ = 1;
  std::atomic<Ticket> durable_{0};
  std::array<WaitQueue, 2> waiters_;  // For the open group and the one being written, by parity.
  bool closing_ = false;
  std::chrono::nanoseconds time_in_syncs_{0};
  std::atomic<bool> stopped_{false};
  std::string why_stopped_;  // Never changes once `stopped_` is set.

  std::thread writer_;
};

}  // namespace troupe::detail
